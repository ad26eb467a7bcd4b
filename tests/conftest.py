import pytest

pytest.register_assert_rewrite("tests.support", "tests.reference")


def pytest_sessionstart(session):
    """Compile once, before the workers and their MPI jobs all want to."""
    if not hasattr(session.config, "workerinput"):
        from .support import mpirun

        mpirun(0, "--solver", "newton", timeout=600)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
