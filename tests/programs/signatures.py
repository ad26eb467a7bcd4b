"""Print what one small kernel gives for two types of argument."""

import sys

import numpy as np

from mpi_admm.kernels.runner import runner


def first(values):
    return values[0] + 0.5


sys.stdout.write(str([runner(first, True)(np.array([3], kind)) for kind in (float, np.int64)]))
