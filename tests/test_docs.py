"""The manual's examples run, and its reference is current.

Every ``sh`` and ``python`` block is run. A ``console`` block needs make or a cluster, and is not.
"""

import re
import shlex
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image
from scipy.io import savemat

from analysis import reference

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
    script = ""  # consecutive blocks of Python are one program
    for (kind, title, text), (after, *_) in pairwise([*blocks(page), [None]]):
        if title:
            Path(title).write_text(text)
        elif kind == "python":
            script += text
            if after != kind:
                run = mpirun(2 if "mpi4py" in script else 0, program=("-c", script))
                assert run.code == 0, run.err
                assert all(Path(name).exists() for name in re.findall(r'savefig\("(.*?)"', script))
                script = ""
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


def test_the_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "python -m analysis.reference"


def test_the_manual_is_short():
    pages = (page for page in PAGES if page != reference.PAGE)
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 15_000


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda x: x.stem)
def test_an_example_is_a_page_and_ends_in_a_picture(script):
    text = script.read_text("utf-8")
    assert len(text.splitlines()) <= 60 and script.name in (ROOT / "README.md").read_text("utf-8")
    run = mpirun(2 if "mpi4py" in text else 0, program=(str(script),))
    assert run.code == 0, run.err
    assert image.imread(f"{script.stem}.png").std() > 0.05
