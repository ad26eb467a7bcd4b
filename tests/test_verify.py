"""The checker against closed forms, and ``verify`` on true and on altered results."""

import json
import shlex
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from analysis.certificates.draws import KINDS, hard_problem
from analysis.certificates.reference import free_power, optimum_is_below
from mpi_admm import Problem
from mpi_admm.results.verify import Claim, Instance, verify
from mpi_admm.results.verify.station import amplitudes_of, uplink_sinrs

from .support import BALANCED, CASES, EXPECTED, FEASIBLE, ROOT, case, cli, mpirun, problem

VERSION_1 = ROOT / "tests" / "stored" / "version-1"
HARD = sorted(f"hard/{path.stem}" for path in (CASES / "hard").glob("*.npz"))


def solve(*options, output="r.h5"):
    run = cli(*options, "--solver", "newton", "--output", output, "--json")
    assert run.code != 2, run.err
    return run.json


def failed(*arguments):
    run = cli("verify", *arguments, "--json")
    names = {check["check"] for check in run.json["checks"] if not check["holds"]}
    assert (run.code, run.json["holds"]) == ((1, False) if names else (0, True))
    return names


def assert_holds(*arguments):
    run = cli("verify", *arguments)
    assert run.code == 0 and " holds: " in run.out, run.out + run.err


def uplink(channels, prices, cost=1.0, noise=1.0):
    channels, users = np.array(channels, complex), len(prices)
    costs, noise = np.broadcast_to(cost, channels.shape[1]), np.broadcast_to(noise, users)
    return list(
        map(float, uplink_sinrs(channels, noise, np.array(prices), costs, np.arange(users)))
    )


@pytest.mark.parametrize("antennas", [2, 5])
@pytest.mark.parametrize("price", [1e-30, 1.0, 1e22, 1e30, 1e80])
@pytest.mark.parametrize("angle", [1.0, 1e-8, 2.0**-50])
def test_two_users_have_the_uplink_sinr_of_sherman_and_morrison(angle, price, antennas):
    channels = np.zeros((2, antennas), complex)
    channels[:, :2] = [[1, 1j], [1j, -(1 + angle)]]
    x, weight = Fraction(1 + angle), Fraction(price) / 4
    exact = weight * (2 - weight * (1 + x) ** 2 / (3 + weight * (1 + x * x))) / 3
    ours = uplink(channels, [price, price], cost=3.0, noise=4.0)[0]
    assert ours == pytest.approx(float(exact), rel=1e-15, abs=0)


def test_free_power_gives_the_limit_of_the_uplink_sinr():
    assert uplink([[1, 1j], [2j, -2]], [8.0, 1.0], 0.0) == pytest.approx([2, 0.5])
    assert uplink([[1, 1], [1, 1 + 2.0**-52]], [1.0, 1.0], 0.0) == [np.inf, np.inf]
    assert uplink([[1, 0], [2, 0], [0, 1]], [1.0, 1.0, 0.0], 0.0) == pytest.approx([0.25, 4, 0])
    assert uplink([[1, 0], [0, 1], [1, 1]], [1.0, 1.0, 1.0], 0.0) == pytest.approx([2, 2, 2])


def test_each_antenna_has_its_own_cost():
    assert uplink([[1, 2j, 3]], [2.0], [1.0, 4.0, 0.5]) == pytest.approx([2 * (1 + 1 + 18)])


def test_a_deep_null_keeps_its_digits():
    received = amplitudes_of(np.array([[1, 1j, 1]]), np.array([[1e20, 3j, -1e20]]))
    assert abs(received).tolist() == [[3]]


def broken(instance, claim, **changes):
    return {x.check for x in verify(instance, replace(claim, **changes)) if not x.holds}


def unanswered(bound, prices):
    blank = np.full(2, np.nan)
    return Claim(
        1e-4, "infeasible", None, bound, None, blank[:, None], blank, blank[:1], prices, None
    )


def test_infeasible_needs_1e11_times_the_free_power():
    # Two users on one antenna cannot both get an SINR of 1. The free power is 2.
    instance = Instance.of(Problem(np.ones((1, 2, 1)), [0, 0], sinr_target_db=0))
    claim = unanswered(2e11, np.full(2, 1e11))
    assert broken(instance, claim) == set()
    assert broken(instance, claim, bound=1.99e11) == {"status"}
    assert broken(instance, claim, bound=np.nextafter(2e11, np.inf)) == {"bound", "status"}
    assert broken(instance, claim, prices=np.array([1e11 + 50, 1e11])) == set()
    assert broken(instance, claim, prices=np.array([1e11 + 200, 1e11])) == {"prices", "status"}


def test_only_a_user_with_no_channel_needs_no_prices():
    feasible = Problem(np.ones((1, 2, 1)), [0, 0], sinr_target_db=-3)
    assert broken(Instance.of(feasible), unanswered(None, None)) == {"status"}
    feasible.channels[0, 1] = 0
    assert broken(Instance.of(feasible), unanswered(None, None)) == set()


def test_p2_takes_a_power_price_of_0_but_not_prices_of_0():
    # Station 1 serves a user that hears nobody else, with power to spare. The optimum is 4.
    channels = np.array([[2, 0], [0, 1]])[..., None]
    instance = Instance.of(Problem(channels, [0, 1], max_power=[1, 9]), "balance")
    first, beams = np.array([1.0, 0]), np.array([[1], [2j]])
    claim = Claim(1e-3, "optimal", 4, 4, 4, beams, np.full(2, 4), np.array([1, 4]), first, first)
    assert broken(instance, claim) == set()
    assert "prices" in broken(instance, claim, prices=np.array([1, 1e-200]))
    assert "bound" in broken(instance, claim, power_prices=np.array([1, 1e-200]))
    assert "bound" in broken(instance, claim, prices=0 * first, power_prices=0 * first)


@pytest.mark.parametrize("name", [*EXPECTED, *HARD])
def test_every_reference_case_holds_for_p1(name):
    status = solve("--input", CASES / f"{name}.npz")["status"]
    assert status == ("optimal" if name in (*FEASIBLE, *HARD) else "infeasible")
    assert_holds("r.h5")


@pytest.mark.parametrize("name", BALANCED)
def test_every_reference_case_holds_for_p2(name):
    solve("--input", CASES / f"{name}.npz", "--problem", "balance", output="r.mat")
    assert_holds("r.mat")


@pytest.mark.parametrize(
    "options",
    [
        "--network hex:2 --seed 4 --realization 3 --noise-power 2",
        "--network hex:0 --antennas 64 --users-per-cell 1",
        "--network hex:1 --interference-radius inf --problem balance --snr-db 20",
        "--network paper-2 --problem balance --priorities 1,2,1,1,3,1,1,1 --max-power 1e4,3e4",
        "--network paper-2 --problem balance --algorithm paper --rounds 3",
        "--rounds 1 --sinr-db 15",
    ],
)
def test_generated_networks_are_found_again(options):
    solve(*options.split(), output="r.mat")
    assert_holds("r.mat")


def scaled(factor, index=...):
    def change(values):
        values[index] *= factor
        return values

    return change


@pytest.mark.parametrize(
    ("kind", "name", "change", "check"),
    [
        ("power", "beamformers", scaled(0.9999, 1), "targets"),
        ("power", "beamformers", scaled(1.0001), "values"),
        ("power", "beamformers", scaled(np.nan, 0), "contents"),
        ("power", "prices", scaled(1.001, 1), "prices"),
        ("power", "prices", scaled(1 - 1e-6), "bound"),
        ("power", "prices", scaled(-1, 0), "prices"),
        ("power", "prices", scaled(np.inf, 0), "prices"),
        ("power", "prices", lambda values: values[1:], "contents"),
        ("power", "prices", lambda values: None, "prices"),
        ("power", "bound", scaled(1 + 1e-6), "bound"),
        ("power", "bound", scaled(0.99), "status"),
        ("power", "objective", scaled(1 - 1e-5), "values"),
        ("power", "sinr", scaled(1.001, 2), "values"),
        ("power", "power", scaled(0.999, 1), "values"),
        ("power", "worst_sinr", scaled(2), "values"),
        ("power", "status", lambda status: "infeasible", "contents"),
        ("power", "status", lambda status: "feasible", "status"),
        ("power", "links", lambda links: links[1:], "problem"),
        ("balance", "beamformers", scaled(1.0001), "budgets"),
        ("balance", "prices", scaled(1.01, 0), "prices"),
        ("balance", "power_prices", scaled(1.0001), "bound"),
        ("balance", "power_prices", scaled(0), "prices"),
        ("balance", "power_prices", lambda values: None, "prices"),
        ("balance", "bound", scaled(1 - 1e-6), "prices"),
        ("balance", "objective", scaled(1.0001), "values"),
    ],
)
def test_an_altered_result_does_not_hold(kind, name, change, check):
    solve("--input", CASES / "two_cell.npz", "--problem", kind)
    assert failed("r.h5") == set()
    with h5py.File("r.h5", "a") as file:
        if name in file.attrs:
            file.attrs[name] = change(np.array(file.attrs[name]))
        elif (values := change(file.pop(name)[()])) is not None:
            file[name] = values
    assert check in failed("r.h5")


def test_an_open_gap_is_not_optimal():
    assert solve("--rounds", 1, "--sinr-db", 15)["status"] == "feasible"
    with h5py.File("r.h5", "a") as file:
        file.attrs["status"] = "optimal"
    assert failed("r.h5") == {"status"}


def test_a_channel_array_is_found_after_a_move_and_refused_after_a_change():
    arrays = case("two_cell")
    draws = np.stack([arrays["channels"][:, ::-1], arrays["channels"]]).T.conj()
    savemat("h.mat", {"H": draws})
    axes = "--axes antenna,user,station,realization --convention Hw --realization 1 --sinr-db 0"
    solve("--input", "h.mat", *axes.split(), "--serving", ",".join(map(str, arrays["serving"])))
    Path("h.mat").rename("moved.mat")
    cli("verify", "r.h5").assert_refused("h.mat", "--input")
    assert_holds("r.h5", "--input", "moved.mat")
    savemat("moved.mat", {"H": draws * 1.01})
    run = cli("verify", "r.h5", "--input", "moved.mat")
    assert run.code == 1 and "not the data that was solved" in run.out


def test_site_and_user_lists_are_found_after_a_move():
    Path("sites.csv").write_text("x,y\n0,0\n500,0\n")
    Path("users.csv").write_text("x,y\n50,20\n100,-80\n420,30\n")
    solve("--sites", "sites.csv", "--users", "users.csv", "--realization", 2)
    Path("sites.csv").rename("a.csv")
    Path("users.csv").rename("b.csv")
    cli("verify", "r.h5", "--input", "a.csv").assert_refused("users.csv", "--users")
    assert_holds("r.h5", "--input", "a.csv", "--users", "b.csv")
    Path("b.csv").write_text("x,y\n50,20\n100,-80\n420,31\n")
    assert failed("r.h5", "--input", "a.csv", "--users", "b.csv") == {"problem"}


@pytest.mark.parametrize("name", ["solve.h5", "solve.mat"])
def test_a_version_1_result_is_unproved_until_it_is_solved_again(name):
    shutil.copy(VERSION_1 / name, name)
    assert failed(name) == {"status"}
    command = shlex.split(cli("verify", name).err.partition("Solve it again: mpi-admm")[2])
    assert cli(*command).code == 0
    assert_holds(command[-1])


def test_bad_input_is_refused():
    cli("verify", VERSION_1 / "sweep.h5").assert_refused("a sweep", "--realization")
    cli("verify", CASES / "watts.npz").assert_refused("not a result")
    cli("verify", "absent.h5").assert_refused("absent.h5")
    solve()
    cli("verify", "r.h5", "--input", CASES / "watts.npz").assert_refused("--input", "Drop")
    with h5py.File("r.h5", "a") as file:
        file["prices"] = file.pop("prices")[()] * 1j
    cli("verify", "r.h5").assert_refused("r.h5")
    with h5py.File("r.h5", "a") as file:
        del file["prices"]
        file.attrs["bound"] = "high"
    cli("verify", "r.h5").assert_refused("r.h5")
    with h5py.File("r.h5", "a") as file:
        del file["beamformers"]
    cli("verify", "r.h5").assert_refused("lacks beamformers")


def test_mpirun_prints_one_verdict_and_passes_on_the_exit_code():
    run = mpirun(2, "verify", VERSION_1 / "solve.h5", "--json")
    assert (run.code, json.loads(run.out)["holds"]) == (1, False)


@pytest.mark.parametrize("name", FEASIBLE[:4])
def test_the_campaigns_reference_brackets_a_known_optimum(name):
    optimum = EXPECTED[name]["min_power"]
    assert optimum_is_below(problem(name), optimum * 1.0001) is True
    assert optimum_is_below(problem(name), optimum * 0.9999) is False


@pytest.mark.parametrize("kind", ["inside the edge", "outside the edge"])
def test_edge_draws_lie_on_their_side_and_within_1e_6(kind):
    inside = kind == "inside the edge"
    for seed in range(KINDS.index(kind), 20 * len(KINDS), len(KINDS)):
        draw = hard_problem(seed)
        plenty = 1e25 * free_power(draw)
        assert optimum_is_below(draw, plenty) is inside
        draw.sinr_target_db += 10 * np.log10(1 + (1.01e-6 if inside else -1.01e-6))
        assert optimum_is_below(draw, plenty) is not inside
