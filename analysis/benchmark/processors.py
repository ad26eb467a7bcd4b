"""The main ratios, as compiled for this processor and for one with AVX2 alone."""

import json
import os
import subprocess
import sys
import warnings
from functools import partial

from mpi_admm.inputs.networks.layouts import generate

from ..running import table
from . import geometry, limits, rates, rivals
from .common import best, seconds_a_draw, solved
from .wmmse import wmmse

# The rivals' numpy and BLAS are held to the same instructions as the kernels.
_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


def _ratios() -> dict[str, float]:
    network, draws, ratios = generate("paper-7"), 1576, {}
    optimum = solved(network, draws, algorithm="central").objective
    timers = [
        partial(seconds_a_draw, network, draws),
        partial(rivals.fixed_point, network, optimum),
    ]
    ours, numpy = best(timers, 5)
    ratios["P1 on `paper-7`, against the SOCP in cvxpy"] = rivals.socp(network, optimum[:30]) / ours
    ratios["P1 on `paper-7`, against a fixed point in numpy"] = numpy / ours
    for problem, (ours, _, alone) in limits.against_cvxpy("per_antenna").items():
        ratios[f"{problem} with antennas' limits, against Clarabel alone"] = alone / ours
    channels = rates.rayleigh(2000, 1, 4, 4)
    ours, rival = best(
        [partial(rates.seconds, x, channels, 10.0) for x in (rates.maximised, wmmse)], 3
    )
    ratios["The sum rate of 4 users, against WMMSE in numpy"] = rival / ours
    fixed, own = geometry.redrawn_users("power", 5000)
    ratios["The cost of `--redraw-users` on `paper-7`"] = own / fixed
    fixed, own = geometry.own_clusters("balance", 600)
    return ratios | {"The cost of each draw's own clusters, P2": own / fixed}


def _has_avx512() -> bool:
    import llvmlite.binding as llvm

    return bool(llvm.get_host_cpu_features().get("avx512f"))


def measure() -> str:
    """Return the table. Each column is a process of its own, since numba reads its target once."""
    targets = {"AVX-512": {}, "AVX2": _AVX2} if _has_avx512() else {"This processor": {}}
    columns = []
    for variables in targets.values():
        command = [sys.executable, "-m", __name__]
        run = subprocess.run(
            command, env=os.environ | variables, stdout=subprocess.PIPE, check=True
        )
        columns.append(json.loads(run.stdout))
    rows = [[name, *(f"{each[name]:,.1f}x" for each in columns)] for name in columns[0]]
    return table(["Ratio", *targets], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print(json.dumps(_ratios()))
