"""A seed's users stand where release 0.1.0 put them, whatever numpy's Generator does."""

from pathlib import Path

import numpy as np
import pytest

from .support import cli, stored

HEXAGONS = [
    [2.1471166399005917, -2.4702683124545484],
    [11.998747996445097, -5.524577064435681],
    [7.120169875513617, -20.743542201515815],
]
SITES = [
    [-251.09443645981582, -71.14205228694564],
    [450.7416535438344, -203.19909562285252],
    [112.19411977838796, 278.42150592076564],
]


@pytest.mark.parametrize(
    ("source", "wanted"), [("--network=hex:1", HEXAGONS), ("--sites=sites.csv", SITES)]
)
def test_positions_do_not_depend_on_the_streams_of_generator(source, wanted, monkeypatch):
    other = np.random.Generator(np.random.Philox(0))
    monkeypatch.setattr(np.random, "default_rng", lambda *seed: other)
    Path("sites.csv").write_text("x,y\n0,0\n400,0\n200,350\n")
    cli(source, "--seed", 4, "--solver", "newton", "--output", "r.h5")
    users = stored("r.h5")["sites/users"][[0, 4, -1]]
    np.testing.assert_allclose(users, wanted, rtol=1e-14)  # a sine's last bit is the platform's
    assert wanted is SITES or users[0].tolist() == wanted[0]  # the first station is at the origin
