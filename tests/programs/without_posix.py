"""Run command lines, given as JSON, without the standard names that Windows lacks."""

import json
import os
import signal
import sys

MISSING = {
    os: "pwrite pread pwritev preadv sysconf sched_yield sched_getaffinity fork getuid fdatasync "
    "statvfs posix_fallocate killpg setsid O_DIRECTORY O_NONBLOCK O_CLOEXEC",
    signal: "SIGUSR1 SIGKILL SIGHUP SIGPIPE SIGALRM alarm pthread_sigmask",
}


class Without:
    """A module as our own code would see it there. Libraries have their own ways on Windows."""

    def __init__(self, module):
        self.module = module

    def __getattr__(self, name):
        if name in MISSING[self.module].split():
            raise AttributeError(name)
        return getattr(self.module, name)


def main():
    import builtins

    real = builtins.__import__

    def restricted(name, scope=None, *rest, **more):
        ours = (scope or {}).get("__name__", "").startswith("mpi_admm")
        if ours and name in ("fcntl", "resource", "pwd", "termios"):
            raise ModuleNotFoundError(name)
        module = real(name, scope, *rest, **more)
        return Without(module) if ours and module in MISSING else module

    builtins.__import__ = restricted
    from mpi_admm.cli.main import run

    sys.exit(max(run(line.split()) for line in json.loads(sys.argv[1])))


main()
