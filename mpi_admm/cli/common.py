"""What ``solve`` and ``sweep`` both do before the work starts."""

from pathlib import Path

from ..errors import InputError
from ..inputs.channel_file import ChannelFile
from ..inputs.scenario import Scenario
from ..kernels.runner import must_compile
from ..parallel.communicator import Communicator
from ..results.writing import check_writable
from .console import Console
from .option_table import flag
from .options import Options


def check_targets(options: Options, export_suffix: str) -> None:
    """Refuse outputs that cannot be written, or that would overwrite an input."""
    if "export" in options and not options["export"].lower().endswith(export_suffix):
        raise InputError(
            f"--export {options['export']} does not end in {export_suffix}, which is what "
            f"{options['command']} exports. Rename it."
        )
    taken: dict[Path, str] = {
        Path(options[name]).resolve(): name
        for name in ("input", "sites", "users")
        if name in options
    }
    for name in (name for name in ("output", "export") if name in options):
        path = Path(options[name])
        check_writable(path)
        if (other := taken.setdefault(path.resolve(), name)) != name:
            raise InputError(f"{flag(name)} {path} is also {flag(other)}. Give it another name.")


def announce(
    scenario: Scenario, notes: list[str], communicator: Communicator, console: Console
) -> None:
    """Make sure that every rank can open the input, and pass on the ``notes`` about it."""
    with communicator.agreed():
        if isinstance(channels := scenario.networks[0].channels, ChannelFile):
            _ = channels.opened
    for note in notes:
        console.say(note)
    if communicator.is_root and scenario.settings.compiled and must_compile():
        console.say("Compiling the newton solver. This takes about half a minute, once.")
