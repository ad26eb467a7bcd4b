"""The entry point: join the job, run a command, and end every rank with the same exit code."""

import gc
import sys
import time
from importlib import import_module

from ..errors import InputError
from ..parallel.launcher import is_launched, join_world, launched_first, limit_threads, why_alone
from .console import Console
from .signals import Interrupts

BAD_INPUT, INTERRUPTED = 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """Run the command line, and exit."""
    # Loading numba or cvxpy makes many objects and no garbage, and searching them for it, then and
    # at the exit, would take a third of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """Run the command line, and return its exit code."""
    limit_threads()
    interrupts = Interrupts(listening=arguments[:1] == ["sweep"])
    try:
        communicator = join_world()
    except InputError as error:
        Console(launched_first()).error(error)
        time.sleep(0 if launched_first() else 2)  # or the launcher kills the one with the message
        return BAD_INPUT
    interrupts.listen()  # MPI may have put in handlers of its own
    console = Console(communicator.is_root, is_launched(), interrupts.reason)
    try:
        with communicator.guarded():
            from .options import common_options

            options = common_options(arguments, communicator, console)
            code = 0
            if options is not None:
                if note := why_alone():
                    console.say(note)
                command = import_module(f".{options['command']}", __package__)
                code = command.run(options, communicator, console)
            return communicator.share(code)
    except InputError as error:
        console.error(error)
        communicator.meet()
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
