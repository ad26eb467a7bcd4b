"""The rival for the sum rate: WMMSE in numpy, over a batch and all stations at once."""

import numpy as np

from mpi_admm.model.arrays import Complexes, Reals

GAIN, MOST_ROUNDS = 1e-6, 2000


def wmmse(channels: Complexes, budget: float) -> Reals:
    """Return the sum rates (B,) for ``channels`` (B, N, L, T), a noise of 1 and K users a station.

    It starts from matched beams at equal power. A draw leaves the batch at its first round that
    gains less than 1e-6 bit/s/Hz.
    """
    draws, stations, users, _ = channels.shape
    shape = (-1, stations, users // stations)
    own = _own(channels)
    beams = own * np.sqrt(budget / shape[2]) / np.linalg.norm(own, axis=3, keepdims=True)
    live, rates = np.arange(draws), np.zeros(draws)
    for _ in range(MOST_ROUNDS):
        amplitudes = channels.conj() @ beams.mT  # (B, N, L, K)
        total = 1 + (amplitudes.real**2 + amplitudes.imag**2).sum(axis=(1, 3))
        signal = np.einsum("bnkt,bnkt->bnk", own.conj(), beams).reshape(total.shape)
        weights = total / (total - np.abs(signal) ** 2)
        now = np.log2(weights).sum(axis=1)
        going, rates[live] = now - rates[live] >= GAIN, now
        if not going.any():
            break
        if not going.all():
            live, channels, own = live[going], channels[going], own[going]
            total, signal, weights = total[going], signal[going], weights[going]
        filters = signal / total
        prices = weights * np.abs(filters) ** 2
        values, vectors = np.linalg.eigh((channels.mT * prices[:, None, None]) @ channels.conj())
        wanted = vectors.conj().mT @ (own * (weights * filters).reshape(*shape, 1)).mT
        values = np.maximum(values, 1e-12 * values[..., -1:])
        price = budget_price(values, (wanted.real**2 + wanted.imag**2).sum(axis=3), budget)
        beams = (vectors @ (wanted / (values + price)[..., None])).mT
    return rates


def _own(channels: Complexes) -> Complexes:
    draws, stations, _, antennas = channels.shape
    by_cell = channels.reshape(draws, stations, stations, -1, antennas)
    return by_cell[:, np.arange(stations), np.arange(stations)]


def budget_price(values: Reals, squares: Reals, budget: float) -> Reals:
    """Return the price (B, N, 1) that fits each budget. Newton's method spares it a bisection."""
    price = np.zeros((*values.shape[:2], 1))
    for _ in range(50):
        terms = squares / (values + price) ** 2
        power = terms.sum(axis=2, keepdims=True)
        if power.max() < budget * (1 + 1e-9):
            break
        slope = (terms / (values + price)).sum(axis=2, keepdims=True) + 1e-300  # a silent station
        price += np.maximum(power / slope * (np.sqrt(power / budget) - 1), 0.0)
    return price
