"""Make calls that differ between the ranks, or only seem to; print how each ended on each rank."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI

from mpi_admm import (
    InputError,
    Problem,
    balance_sinr,
    generate_problem,
    load_problem,
    minimize_power,
    run_sweep,
)

world = MPI.COMM_WORLD
last = int(world.rank == world.size - 1)
warnings.simplefilter("ignore")


def arrays(seed=0, draws=(), **more):
    channels = np.random.default_rng(seed).normal(size=(*draws, 3, 6, 8, 2)).view(complex)[..., 0]
    return {"channels": channels, "serving": [0, 0, 1, 1, 2, 2], "max_power": 1.0} | more


def made(*arguments, **keywords):
    return Problem(**arrays(*arguments, **keywords))


def touched(name, place, value):
    problem = made(draws=(5,), interferes=np.ones((5, 3, 6), bool))
    if last:
        getattr(problem, name)[place] = value
    return problem


def looked_at(problem):
    if last:
        assert problem.channels.size
    return problem


def from_file(seed):
    np.savez(f"{world.rank}.npz", **arrays(seed, (2,)))
    return load_problem(f"{world.rank}.npz")


def solve(problem, call=minimize_power, **options):
    return call(problem, solver="newton", comm=world, **options).objective


def sweep(source="paper-2", **options):
    return solve(source, run_sweep, **{"realizations": 2} | options)


def rounded():
    return made(channels=arrays()["channels"] * (1 + 4e-16 * last), noise_power=1 + 4e-16 * last)


def respelled():
    channels = arrays()["channels"].astype(np.complex64)
    return made(channels=np.asfortranarray(channels, complex) if last else channels)


def copied():
    problem = generate_problem(realizations=4)[2:]
    _ = problem.channels, problem.interferes
    return Problem(**vars(problem)) if last else problem


earlier = minimize_power(made(), solver="newton")
calls = {
    "channels": [
        lambda: solve(made(last)),
        lambda: solve(made(last, (4,))),
        lambda: solve(touched("channels", (4, 2, 5, 7), 0.5)),
        lambda: solve(made(channels=arrays()["channels"][..., last:])),
        lambda: solve(generate_problem(seed=last, realizations=9)),
        lambda: solve(generate_problem(realizations=9)[last : last + 4]),
        lambda: solve(from_file(last)),
        lambda: sweep(made(last, (4,))),
    ],
    "interferes": [lambda: solve(touched("interferes", (3, 2, 0), False))],
    "serving": [lambda: solve(made(serving=[last, 0, 1, 1, 2, 2]))],
    "noise_power": [lambda: solve(made(noise_power=1 + last))],
    "sinr_target_db": [lambda: solve(made(), sinr_target_db=5 + last)],
    "number of draws": [lambda: solve(generate_problem(realizations=3 + last))],
    "rounds": [lambda: solve(made(), rounds=5 + last), lambda: sweep(rounds=5 + last)],
    "problem": [lambda: solve(made(), balance_sinr if last else minimize_power)],
    "start": [lambda: solve(made(), start=earlier if last else None)],
    "seed": [lambda: sweep(seed=last)],
    "input": [lambda: sweep(made(draws=(2,)) if last else "paper-2")],
    "output": [lambda: sweep(output=f"{last}.h5")],
    "function": [lambda: sweep() if last else solve(made())],
    "": [
        lambda: solve(respelled()),
        lambda: solve(rounded()),
        lambda: solve(made(sinr_target_db=3 + last), sinr_target_db=3 if last else None),
        lambda: solve(made(), tolerance=1e-4 if last else None),
        lambda: solve(looked_at(generate_problem(realizations=2))),
        lambda: solve(copied()),
        lambda: solve(from_file(0)),
        lambda: sweep(looked_at(generate_problem(realizations=2, redraw_users=True))),
        lambda: sweep(seed=0 if last else None, noise_power="1e0" if last else 1),
        lambda: sweep(output=Path("s.h5").resolve() if last else "s.h5"),
    ],
}


def ending(call):
    try:
        return np.ravel(call()).tolist()
    except InputError as error:
        return str(error)


endings = {name: [world.gather(ending(call)) for call in some] for name, some in calls.items()}
if world.rank == 0:
    json.dump(endings, sys.stdout)
