"""The manual's examples run, and its tables name what the product has.

Every ``sh`` and ``python`` block is run. A ``console`` block needs make or a cluster, and is not.
"""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from mpi_admm.cli.console import flag
from mpi_admm.inputs.options import OPTIONS
from mpi_admm.model.sizes import LARGEST

from .forms import ROWS
from .support import ROOT, cli, mpirun

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    pattern = r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```'
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & {x[0] for x in blocks(page) if not x[1]}],
    ids=lambda page: page.name,
)
def test_examples_run(page):
    savemat("mine.mat", {"H": ROWS.T * 1e-3})
    np.save(
        "sionna.npy", np.tile(ROWS.transpose(1, 0, 2)[None, :, None, :, :, None, None], 3) * 1e-3
    )
    for kind, title, text in blocks(page):
        if title:
            Path(title).write_text(text)
        elif kind == "python":
            run = mpirun(2 if "mpi4py" in text else 0, program=("-c", text))
            assert run.code == 0, run.err
            assert all(Path(name).exists() for name in re.findall(r'savefig\("(.*?)"', text))
        for line in text.replace("\\\n", "").splitlines() if kind == "sh" else ():
            ranks, options = re.fullmatch(r"(?:mpirun -n (\d+) )?mpi-admm(.*)", line).groups()
            run = mpirun(int(ranks), *shlex.split(options)) if ranks else cli(*shlex.split(options))
            assert run.code == 0, line + run.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_comparison_is_short_and_is_the_script_of_the_readmes_picture():
    script = (ROOT / "docs" / "figures" / "comparison.py").read_text("utf-8")
    assert ("python", "", script) in blocks(ROOT / "docs" / "library.md")
    assert len(script.splitlines()) <= 25


def test_every_option_and_limit_is_documented():
    options = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    assert [name for name in OPTIONS if f"`{flag(name)}" not in options] == []
    files = (ROOT / "docs" / "files.md").read_text("utf-8")
    assert [name for name, limit in LARGEST.items() if f"| {name} | {limit:,} |" not in files] == []
