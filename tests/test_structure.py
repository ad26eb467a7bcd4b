"""What docs/architecture.md says of the package's shape."""

import ast
import inspect
import re
import shutil
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest

import mpi_admm
from mpi_admm.algorithms import METHODS
from mpi_admm.cli.console import flag
from mpi_admm.formulations import ARRAYS, LIMITS, OBJECTIVES
from mpi_admm.inputs.options import OPTIONS

from .support import CASES, ROOT, case, cli, mpirun, stored
from .test_docs import blocks

SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in (ROOT / "mpi_admm").rglob("*.py")
}
SOLVERS = {"power": "minimize_power", "balance": "balance_sinr"}


def names_an_objective(source):
    """Whether code holds an objective's name. "power" is an array too, so it must be compared."""
    for node in ast.walk(ast.parse(source)):
        inner = ast.walk(node) if isinstance(node, ast.Compare | ast.MatchValue) else [node]
        keys = {id(x.slice) for x in ast.walk(node) if isinstance(x, ast.Subscript)}
        names = {x.value for x in inner if isinstance(x, ast.Constant) and id(x) not in keys}
        if names & (set(OBJECTIVES) - ({"power"} if isinstance(node, ast.Constant) else set())):
            return True
    return False


def test_only_formulations_and_the_checker_know_an_objective_by_name():
    assert names_an_objective('x = a.problem == "power"') and names_an_objective('f("balance")')
    assert not names_an_objective('x = len(arrays["power"]) > 1')
    allowed = "mpi_admm/formulations/", "mpi_admm/results/verify/"
    others = {name: text for name, text in SOURCES.items() if not name.startswith(allowed)}
    assert [name for name, text in others.items() if names_an_objective(text)] == []


def test_few_files_name_the_per_antenna_limit():
    pattern = re.compile(r"antenna.(power|prices|limit)|per.antenna", re.I)
    naming = [name for name, text in SOURCES.items() if pattern.search(text)]
    assert "mpi_admm/formulations/antenna_limits.py" in naming and len(naming) <= 10, naming


def test_no_modules_import_each_other():
    """Imports inside functions and those for type checking count too, and so do longer cycles."""
    modules = {name[:-3].replace("/", ".").removesuffix(".__init__"): name for name in SOURCES}
    imports = {module: set() for module in modules}
    for module, name in modules.items():
        package = module if name.endswith("__init__.py") else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(SOURCES[name])):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                parts = (f"{source}.{alias.name}" for alias in node.names)
                imports[module] |= {part if part in modules else source for part in parts}
    while leaves := {module for module, used in imports.items() if not used & imports.keys()}:
        imports = {module: used for module, used in imports.items() if module not in leaves}
    while roots := imports.keys() - set().union(*imports.values()):
        imports = {module: used for module, used in imports.items() if module not in roots}
    assert sorted(imports) == []


@pytest.mark.parametrize("name", OBJECTIVES)
def test_keywords_follow_from_the_declarations(name):
    objective, solve = OBJECTIVES[name], getattr(mpi_admm, SOLVERS.get(name, f"maximize_{name}"))
    own = [x.name for method in METHODS if objective in method.objectives for x in method.options]
    expected = {*objective.own_names, *own, *(limit.array.name for limit in LIMITS)}
    assert expected <= inspect.signature(solve).parameters.keys()
    assert all(f"\n    {keyword}\n" in solve.__doc__ for keyword in expected)


def test_every_array_is_an_attribute_a_flag_and_a_keyword():
    problem = mpi_admm.Problem(**case("two_cell"))
    assert vars(problem).keys() >= ARRAYS.keys()
    untyped = {"sinr_target_db", "probe_channels"}  # --sinr-db sets one, and a file the other
    for function in (mpi_admm.generate_problem, mpi_admm.load_problem, mpi_admm.run_sweep):
        assert ARRAYS.keys() - inspect.signature(function).parameters.keys() <= untyped
    assert ARRAYS.keys() - OPTIONS.keys() == untyped


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("algorithm", dict.fromkeys(method.name for method in METHODS))
def test_a_method_runs_what_it_declares_and_refuses_the_rest(name, algorithm):
    arguments = "--network", "paper-2", "--problem", name, "--algorithm", algorithm
    arguments += "--solver", "newton", "--rounds", 2
    arguments += tuple(f"{flag(x.name)}=1" for x in OBJECTIVES[name].needs if x.name in OPTIONS)
    methods = [x for x in METHODS if x.name == algorithm and OBJECTIVES[name] in x.objectives]
    plain, limited = cli(*arguments), cli(*arguments, "--max-antenna-power", 1e9)
    if not methods:
        plain.assert_refused(algorithm, "solves only")
    elif methods[0].takes_limits:
        assert {plain.code, limited.code} <= {0, 4}
    else:
        assert plain.code in (0, 4)
        limited.assert_refused(algorithm, "cannot take --max-antenna-power")


def test_the_manuals_objective_and_method_need_just_the_files_that_it_names():
    shutil.copytree(ROOT / "mpi_admm", "mpi_admm")
    for kind, title, text in blocks(ROOT / "docs" / "architecture.md"):
        if kind == "diff":
            lines, text = text.splitlines(), Path(title).read_text()
            for there, added in zip(lines[::2], lines[1::2], strict=True):
                assert text.count(f"\n{there[1:]}\n") == 1
                text = text.replace(f"\n{there[1:]}\n", f"\n{there[1:]}\n{added[1:]}\n")
        Path(title).write_text(text)

    def run(ranks, *arguments):
        return mpirun(ranks, *arguments, env={"PYTHONPATH": str(Path.cwd())})

    arrays = case("seven_cell")
    serving, users = arrays["serving"], np.arange(len(arrays["serving"]))
    own = arrays["channels"][serving, users]
    power = (arrays["max_power"] / np.bincount(serving))[serving]
    beams = own * (np.sqrt(power) / np.linalg.norm(own, axis=1))[:, None]
    heard = abs(np.einsum("jlt,jt->lj", arrays["channels"][serving].conj(), beams)) ** 2
    heard *= arrays["interferes"][serving].T | (serving == serving[:, None])
    sinr = heard.diagonal() / (arrays["noise_power"] + heard.sum(axis=1) - heard.diagonal())

    common = "--input", CASES / "seven_cell.npz", "--algorithm", "equal"
    found = run(3, *common, "--problem", "mean", "--json", "--output", "mean.h5").json
    assert found["status"] == "feasible"
    assert found["objective"] == pytest.approx(np.exp(np.log(sinr).mean()), rel=1e-9)
    assert run(0, "sweep", *common, "--problem", "balance", "--output", "level.h5").code == 0
    assert stored("level.h5")["objective"].item() == pytest.approx(sinr.min(), rel=1e-9)
    assert run(0, "plot", "mean.h5").code == 0
    checked = run(0, "verify", "mean.h5")
    assert checked.code == 1 and "no statement of mean" in checked.out
    run(0, "--problem", "mean").assert_refused("solves only", "use equal")
