import compileall
import gc

import pytest

gc.set_threshold(50_000)  # as the command does
pytest.register_assert_rewrite("tests.support", "tests.reference")


def pytest_sessionstart(session):
    """Compile once, before the workers and their MPI jobs all want to."""
    if not hasattr(session.config, "workerinput"):
        from .support import ROOT, finish, start

        # Under PYTHONDONTWRITEBYTECODE, every job would spend a fifth of its time on this.
        compileall.compile_dir(ROOT / "mpi_admm", quiet=1)
        runs = [
            "--problem balance --algorithm central",
            "--problem balance --algorithm paper --rounds 1",
            "--network hex:2 --interference-radius inf",
            "--algorithm central",
            "--algorithm adaptive",
            "--problem rate --algorithm global --network paper-2 --rounds 1",
        ]
        for pair in (runs[:2], runs[2:4], runs[4:]):
            jobs = [start(0, "--solver", "newton", *options.split()) for options in pair]
            for job in jobs:
                finish(job, timeout=600)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
