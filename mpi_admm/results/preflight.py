"""What a solve and a sweep both make sure of before the work starts."""

from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.channels.channel_file import ChannelFile
from ..inputs.scenario import Scenario
from ..parallel.communicator import Communicator
from .writing import check_writable


def check_targets(options: Options, kind: str, export_suffix: str) -> None:
    """Refuse outputs of a ``kind`` of run that cannot be written, or would overwrite an input."""
    if "export" in options and not options["export"].lower().endswith(export_suffix):
        raise InputError(
            f"`export` {options['export']} does not end in {export_suffix}, which is what "
            f"a {kind} exports. Rename it."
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
            raise InputError(f"`{name}` {path} is also `{other}`. Give it another name.")


def get_ready(scenario: Scenario, communicator: Communicator) -> None:
    """Make sure that every rank can open the input."""
    with communicator.agreed():
        if isinstance(channels := scenario.networks[0].channels, ChannelFile):
            _ = channels.opened
