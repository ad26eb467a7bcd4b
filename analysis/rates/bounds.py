"""Hard draws, on which no method may beat a bound of ``global``, whose trees must verify."""

import warnings

import numpy as np

from mpi_admm import Problem, maximize_rate
from mpi_admm.results.verify import Claim, Instance, verify

from ..certificates.campaign import Trial
from ..limits.draws import fading
from ..limits.socp import Arrays

KINDS = ("plain", "strong", "weak", "uneven", "parallel", "blocked", "weighted", "one antenna")
_RIVALS = ("adaptive", "wmmse", "zf", "rzf", "mrt")


def hard_batch(seed: int, draws: int) -> Arrays:
    """Return a batch of one small network, hard in the way of ``KINDS`` that the seed picks."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    stations, users = int(rng.integers(1, 5)), int(rng.integers(1, 6))
    antennas = 1 if kind == "one antenna" else int(rng.choice([2, 3, 4, 12]))
    gains = 10 ** rng.normal(0, 2 if kind == "uneven" else 0.3, (draws, stations, users))
    channels = fading(rng, gains, antennas)
    if kind == "parallel":  # some exactly so
        apart = 10 ** rng.uniform(-9, -1, (draws, 1, 1)) * (rng.random((draws, 1, 1)) < 0.8)
        channels[:, :, -1] = channels[:, :, 0] * rng.choice([1, 0.7j]) + apart * channels[:, :, -1]
    if kind == "blocked":
        channels[rng.random(gains.shape) < 0.3] = 0
    snr_db = rng.uniform(*{"strong": (40, 90), "weak": (-90, -10)}.get(kind, (0, 30)))
    noise, loss = 10 ** rng.uniform(-14, 2), 10 ** rng.uniform(-12, 0)
    arrays: Arrays = {
        "channels": channels * np.sqrt(loss),
        "serving": rng.integers(stations, size=users),
        "noise_power": noise * rng.uniform(0.5, 2, users),
        "max_power": 10 ** (snr_db / 10) * noise / loss * rng.uniform(0.3, 3, stations),
    }
    if kind == "weighted":
        arrays["rate_weights"] = 10 ** rng.uniform(-3, 3, users) * (rng.random(users) < 0.8)
        arrays["rate_weights"][0] += 1
    if rng.random() < 0.2:
        arrays["interferes"] = rng.random((stations, users)) < 0.6
    return arrays


def run_trials(seed: int, draws: int, verified: int) -> list[Trial]:
    """Solve a batch with every method, and check the first few of ``global``'s answers."""
    arrays, tolerance = hard_batch(seed, draws), 1e-2 if seed % 3 else 3e-3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a solution's notes
        proved = maximize_rate(Problem(**arrays), algorithm="global", tolerance=tolerance)
        rivals = {
            x: maximize_rate(Problem(**arrays), algorithm=x, rounds=100).objective for x in _RIVALS
        }
    trials = []
    for draw, (status, bound) in enumerate(zip(proved.status, proved.bound, strict=True)):
        wrong = [f"{name} beats the bound" for name, x in rivals.items() if x[draw] > bound]
        wrong += ["adaptive has no answer"] * bool(np.isnan(rivals["adaptive"][draw]))
        if draw < verified:
            one = Instance.of(Problem(**arrays | {"channels": arrays["channels"][draw]}), "rate")
            wrong += [
                x.detail for x in verify(one, Claim.of(proved[draw], tolerance)) if not x.holds
            ]
        kind = KINDS[seed % len(KINDS)]
        trials.append(Trial(seed, kind, str(status), tuple(wrong), status != "optimal"))
    return trials
