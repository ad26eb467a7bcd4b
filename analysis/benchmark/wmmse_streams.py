"""The rival for users with several antennas: WMMSE in numpy, over a batch and all stations."""

import numpy as np

from mpi_admm.model.arrays import Complexes, Reals

from .wmmse import GAIN, MOST_ROUNDS, budget_price


def wmmse(channels: Complexes, budget: float) -> Reals:
    """Return the sum rates (B,) for ``channels`` (B, N, L, M, T), with M streams a user.

    It starts from the singular directions at equal power, and is otherwise as `wmmse.wmmse`. With
    more antennas than the users have together, it works in the span of the channels.
    """
    draws, stations, users, rows, antennas = channels.shape
    flat = channels.reshape(draws, stations, users * rows, antennas).conj()
    if antennas > users * rows:
        flat = np.conj(np.linalg.qr(flat.conj().mT, mode="r")).mT
    served, every = users // stations, np.arange(stations)

    def own(values: Complexes) -> Complexes:
        """Keep what each station does to its own users, (B, N, K, M, ...)."""
        return values.reshape(len(values), stations, stations, served, rows, -1)[:, every, every]

    first = np.linalg.svd(own(flat), full_matrices=False)[2].conj()
    beams = first.reshape(draws, stations, served * rows, -1).mT * np.sqrt(budget / served / rows)
    live, rates, identity = np.arange(draws), np.zeros(draws), np.eye(rows)
    for _ in range(MOST_ROUNDS):
        heard = flat @ beams  # (B, N, L M, K M)
        at_users = heard.transpose(0, 2, 1, 3).reshape(len(live), users, rows, -1)
        signals = np.einsum(
            "bnkmkd->bnkmd", own(heard).reshape(-1, stations, served, rows, served, rows)
        )
        signals = signals.reshape(-1, users, rows, rows)
        filters = np.linalg.solve(identity + at_users @ at_users.conj().mT, signals)
        weights = np.linalg.inv(identity - filters.conj().mT @ signals)
        now = np.linalg.slogdet(weights)[1].sum(axis=1) / np.log(2)
        going, rates[live] = now - rates[live] >= GAIN, now
        if not going.any():
            break
        if not going.all():
            live, flat, filters, weights = live[going], flat[going], filters[going], weights[going]
        combined = filters.conj().mT[:, None] @ flat.reshape(
            -1, stations, users, rows, flat.shape[3]
        )
        weighted = (weights[:, None] @ combined).reshape(flat.shape)
        values, vectors = np.linalg.eigh(combined.reshape(flat.shape).conj().mT @ weighted)
        wanted = (own(weighted).reshape(len(live), stations, served * rows, -1) @ vectors).conj().mT
        values = np.maximum(values, 1e-12 * values[..., -1:])
        price = budget_price(values, (wanted.real**2 + wanted.imag**2).sum(axis=3), budget)
        beams = vectors @ (wanted / (values + price)[..., None])
    return rates
