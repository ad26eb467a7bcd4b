"""The library in several threads at once."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from matplotlib import pyplot

from mpi_admm import minimize_power, plot
from mpi_admm.errors import quietly

from .support import mpirun, problem, program


def test_threads_get_the_answers_of_lone_calls_and_leave_the_process_as_it_was():
    run = mpirun(0, program=program("threads"))
    assert run.code == 0, run.err


def test_a_quiet_thread_silences_no_other():
    with pytest.warns(UserWarning) as heard, ThreadPoolExecutor(1) as pool:
        before = list(warnings.filters)
        with quietly():
            warnings.warn("ours", stacklevel=1)
            pool.submit(warnings.warn, "theirs").result()
        assert warnings.filters == before
    assert [str(warning.message) for warning in heard] == ["theirs"]


def test_plots_in_threads_leave_matplotlibs_settings_alone():
    solution = minimize_power(problem("two_cell"), solver="newton")
    size, interval = matplotlib.rcParams["font.size"], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            figures = list(pool.map(plot, [solution] * 6))
    finally:
        sys.setswitchinterval(interval)
    assert len({figure.number for figure in figures}) == 6
    pyplot.close("all")
    assert matplotlib.rcParams["font.size"] == size
