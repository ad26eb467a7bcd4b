"""All that version 0.2.0 offered is still offered. `surface.py` wrote the file in that release."""

import json

import numpy as np
import pytest

import mpi_admm

from . import surface
from .support import CASES, ROOT, problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = json.loads((ROOT / "tests" / "stored" / "version-2" / "surface.json").read_text())


def test_every_parameter_field_and_flag_remains_in_its_place():
    now = surface.offered()
    for name, then in RELEASED["parameters"].items():
        assert then.keys() <= now["parameters"][name].keys(), name
        before, after = ([x for x in y if y[x][0]] for y in (then, now["parameters"][name]))
        assert after[: len(before)] == before
    for name, fields in RELEASED["fields"].items():
        public = [field for field in fields if not field.startswith("_")]
        assert now["fields"][name][: len(public)] == public
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now["flags"][command]), command


def with_defaults(name, first, **more):
    """Call a function with every keyword spelled out at its released default."""
    keywords = {x: default for x, (_, default) in list(RELEASED["parameters"][name].items())[1:]}
    return getattr(mpi_admm, name)(first, **keywords | more)


def test_the_released_defaults_may_be_spelled_out():
    for name, source in (("generate_problem", "paper-2"), ("load_problem", CASES / "uneven.npz")):
        plain, spelled = getattr(mpi_admm, name)(source), with_defaults(name, source)
        np.testing.assert_array_equal(spelled.channels, plain.channels)
    for name, source, more in (
        ("minimize_power", problem("two_cell"), {}),
        ("balance_sinr", problem("two_cell"), {}),
        ("run_sweep", "paper-2", {"realizations": 3}),
    ):
        plain = getattr(mpi_admm, name)(source, solver="newton", **more)
        spelled = with_defaults(name, source, solver="newton", **more)
        np.testing.assert_array_equal(spelled.objective, plain.objective)


def test_its_sweeps_are_known_again():
    assert surface.identities() == RELEASED["identities"]


def test_the_papers_iterates_are_the_same():
    np.testing.assert_allclose(surface.iterates(), RELEASED["iterates"], rtol=1e-9)
