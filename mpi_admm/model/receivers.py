"""What users with several antennas make of some beams, by linear algebra on the raw channels.

These serve the final check and `evaluate`, so they share no arithmetic with the solvers. Antenna m
hears ``h_m.conj() @ beam``, and a combiner w makes ``w.conj() @ y`` of what the antennas hear.
"""

from functools import reduce

import numpy as np

from .arrays import Array, Complexes, Indices, Reals, rates_of, squared_norms


def arrivals(channels: Complexes, beams: Complexes, own: Indices) -> tuple[Complexes, Complexes]:
    """Return what a cell's ``beams`` (..., K, D, R) put on the users of ``channels`` (B, n, M, R).

    Its users are at the places ``own`` (K,). They get their own streams as columns (..., K, M, D),
    and each of the n gets the covariance (..., n, M, M) of the other users' streams.
    """
    (draws, heard, rows, size), (*leading, served, streams, _) = channels.shape, beams.shape
    flat = (
        channels.reshape(draws, -1, size).conj()
        @ beams.reshape(*leading, served * streams, size).mT
    )
    each, users = flat.reshape(*leading, heard, rows, served, streams), np.arange(served)
    signals = np.moveaxis(each[..., own, :, users, :], 0, -3)
    each[..., own, :, users, :] = 0.0
    others = each.reshape(*leading, heard, rows, served * streams)
    return signals, others @ others.conj().mT


def whitened(signals: Complexes, covariance: Complexes) -> tuple[Complexes, Complexes]:
    """Return ``R^-1 Y`` and ``Y^H R^-1 Y`` for ``signals`` Y, under noise of a ``covariance`` R.

    Where a value is not finite, they are 0.
    """
    known = np.isfinite(signals.sum(axis=(-2, -1)) + covariance.sum(axis=(-2, -1)))[..., None, None]
    signals = np.where(known, signals, 0.0)
    filters: Array = np.linalg.solve(
        np.where(known, covariance, np.eye(signals.shape[-2])), signals
    )
    return filters, signals.conj().mT @ filters


def mode_sinrs(signals: Complexes, covariance: Complexes) -> Reals:
    """Return the SINRs (..., D) whose rates sum to the log determinant."""
    return np.maximum(np.linalg.eigvalsh(whitened(signals, covariance)[1]), 0.0)


def separated(signals: Complexes, covariance: Complexes) -> tuple[Complexes, Complexes]:
    """Return a unitary mix (..., D, D) of a user's streams, and its combiners (..., D, M).

    Row d of the mix makes the d-th strongest of streams that do not disturb each other. They have
    the same power and the same log determinant, which linear MMSE combiners then reach.
    """
    filters, gram = whitened(signals, covariance)
    mix = np.linalg.eigh(gram)[1][..., ::-1] if gram.shape[-1] > 1 else np.ones_like(gram)
    combiners = (filters @ mix).mT
    norms = np.sqrt(squared_norms(combiners))[..., None]
    return mix.mT, np.where(norms > 0, combiners, np.eye(*combiners.shape[-2:])) / (
        norms + (norms == 0)
    )


def stream_sinrs(signals: Complexes, covariance: Complexes, combiners: Complexes) -> Reals:
    """Return each stream's SINR (..., D) behind its combiner, with all others as noise."""
    powers, wanted = abs(combiners.conj() @ signals) ** 2, np.eye(signals.shape[-1])
    noise = np.einsum("...m,...m->...", combiners.conj() @ covariance, combiners).real
    return (powers * wanted).sum(axis=-1) / (noise + (powers * (1 - wanted)).sum(axis=-1))


def mmse_sinrs(signals: Complexes, covariance: Complexes) -> Reals:
    """Return `stream_sinrs` under the best linear combiners, for streams as they are."""
    gram = whitened(signals, covariance)[1]
    errors = np.linalg.inv(np.eye(gram.shape[-1]) + gram)
    captured = np.einsum("...ij,...ji->...i", errors, gram).real
    return np.maximum(captured, 0.0) / np.einsum("...ii->...i", errors).real


def joint_sinr(sinr: Reals) -> Reals:
    """Return the SINR (...) at which one stream would have the rate of all of ``sinr`` (..., D)."""
    return reduce(lambda one, other: one + other + one * other, np.moveaxis(sinr, -1, 0))


def user_rates(sinr: Reals, combiners: Complexes | None) -> Reals:
    """Return each user's rate, from the SINRs that go with a solution's ``combiners``."""
    several = combiners is not None and combiners.shape[-2] > 1
    return rates_of(sinr).sum(axis=-1) if several else rates_of(sinr)
