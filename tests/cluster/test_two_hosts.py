import os
import subprocess
import sys

import pytest

from ..support import ENVIRONMENT, ROOT, assert_same_sweep, cli, finish, stored

pytestmark = [pytest.mark.cluster, pytest.mark.skipif(os.geteuid() != 0, reason="needs root")]


def on_two_hosts(*arguments):
    command = [ROOT / "tests/cluster/two-hosts", sys.executable, "-m", "mpi_admm", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return finish(subprocess.Popen(command, env=ENVIRONMENT, text=True, **pipes))


def test_a_group_works_across_two_hosts():
    assert len(on_two_hosts("check", "--json").json["hosts"]) == 2
    options = ["sweep", "--solver", "newton", "--realizations", "2000"]
    run = on_two_hosts(*options, "--group-size", "4", "--output", "far.h5")
    assert run.code == 0, run.err
    assert int(run.err.splitlines()[-1]) > 10**6, "the rounds should have crossed the cable"
    cli(*options, "--output", "near.h5")
    assert_same_sweep(stored("far.h5"), stored("near.h5"))
