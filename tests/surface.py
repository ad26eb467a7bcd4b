"""What a release offers, and what identifies its sweeps. Run in a release, it prints that."""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import sys
import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np

import mpi_admm
from mpi_admm.cli.main import run

CASES = Path(__file__).parent / "cases"
COMMANDS = ("solve", "sweep", "generate", "verify", "plot", "check")


def parameters(function):
    """Each name, with whether it may be given by position, and its default if it is plain."""
    return {
        name: [x.kind == x.POSITIONAL_OR_KEYWORD, None if x.default is x.empty else x.default]
        for name, x in inspect.signature(function).parameters.items()
        if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)
    }


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        run([command, "--help"])
    return sorted(set(re.findall(r"(?m)(?:^  |, )(--[a-z-]+)", out.getvalue())))


def offered():
    public = {name: getattr(mpi_admm, name) for name in mpi_admm.__all__}
    records = {name: x for name, x in public.items() if dataclasses.is_dataclass(x)}
    callables = {
        name: x for name, x in public.items() if inspect.isfunction(x) or name == "Problem"
    }
    return {
        "parameters": {name: parameters(x) for name, x in callables.items()},
        "fields": {name: [f.name for f in dataclasses.fields(x)] for name, x in records.items()},
        "flags": {command: flags(command) for command in COMMANDS},
    }


def identities():
    """What a resumed sweep must match, for each kind of source and each way to give a goal."""
    limited, plain = CASES / "limits" / "both_limits.npz", CASES / "uneven.npz"
    arrays = dict(np.load(plain))
    untargeted = mpi_admm.Problem(arrays["channels"], arrays["serving"], max_power=3)
    Path("sites.csv").write_text("x,y\n0,0\n400,0\n200,350\n")
    sweeps = [
        ("paper-2", {"sinr_db": np.array([0, 2.1], np.float32), "algorithm": "paper"}),
        ("paper-2", {"problem": "balance", "algorithm": "paper", "rounds": 2, "snr_db": "3dB"}),
        ("paper-2", {"within_budgets": True, "max_power": 1e5, "power_weights": [1, 2.5]}),
        ("paper-2", {"max_antenna_power": np.full((2, 4), 1e4), "cluster_size": 2, "trace": True}),
        (plain, {"noise_power": "-3dBm", "all_links": False}),
        (limited, {"within_budgets": True}),
        (CASES / "limits" / "weights.npz", {}),
        (CASES / "limits" / "user_centric.npz", {"problem": "balance", "priorities": 2}),
        ("sites.csv", {"problem": "balance", "max_antenna_power": "100mW", "shadowing_db": 0}),
        (mpi_admm.load_problem(limited), {"problem": "balance"}),
        (mpi_admm.generate_problem("paper-2", seed=5), {"problem": "balance", "snr_db": [0, 5]}),
        (untargeted, {}),
    ]
    found = []
    for number, (source, keywords) in enumerate(sweeps):
        output = f"{number}.h5"
        mpi_admm.run_sweep(source, realizations=1, solver="newton", output=output, **keywords)
        with h5py.File(output) as file:
            found.append(json.loads(file.attrs["identity"]))
    return found


def iterates():
    """The traces of the paper's algorithms, and of its baseline."""
    problem = mpi_admm.Problem(**np.load(CASES / "seven_cell.npz"))
    common = {"solver": "newton", "rounds": 12, "tolerance": 0}
    runs = (
        mpi_admm.minimize_power(problem, algorithm="paper", **common),
        mpi_admm.minimize_power(problem, algorithm="dual", **common),
        mpi_admm.balance_sinr(problem, algorithm="paper", **common),
    )
    return [solution.trace["objective"].tolist() for solution in runs]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        json.dump(offered() | {"identities": identities(), "iterates": iterates()}, sys.stdout)
