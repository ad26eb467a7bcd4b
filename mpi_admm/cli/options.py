"""From the command line, and a TOML file or a result under it, to a dictionary of options."""

import argparse
import re
from typing import NoReturn

from ..declarations.option import EVERY_COMMAND, Options
from ..errors import InputError
from ..inputs.options import GROUPS, OPTIONS
from ..parallel.communicator import Communicator
from ..results.config import read_config, under
from ..version import __version__
from ..words import did_you_mean
from .console import Console, flag, with_flags

_COMMANDS = {
    "solve": "Solve one draw. This is the default command.",
    "sweep": "Solve many draws. The same command again resumes.",
    "generate": "Write a generated network's channels as a problem file.",
    "verify": "Check a solve's result against its problem, in multiple precision.",
    "plot": "Draw a result file, or several on the same axes.",
    "check": "Show the MPI library, the world size and each solver's state.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def common_options(
    arguments: list[str], communicator: Communicator, console: Console
) -> Options | None:
    """Give every rank what `read_options` gives the root, unless it was told something else."""
    if communicator.any(communicator.share(arguments) != arguments):
        from ..api.agreement import same_options

        with communicator.agreed():
            own = read_options(arguments, Console(speaks=False))
        same_options(communicator, own or {"command": "--help or --version"})
    return communicator.on_root(lambda: read_options(arguments, console))


def read_options(arguments: list[str], console: Console) -> Options | None:
    """Return the options that were given, or None after printing the help or the version."""
    command = "solve"
    if arguments and not arguments[0].startswith("-"):
        command, *arguments = arguments
        if command not in _COMMANDS:
            hint = did_you_mean(command, _COMMANDS) or "For a file of channels, give --input FILE."
            raise InputError(f"The command {command!r} is none of {', '.join(_COMMANDS)}. {hint}")
    parser = _parser(command)
    if {"-h", "--help", "--version"} & set(arguments):
        version = "--version" in arguments
        console.result(f"mpi_admm {__version__}" if version else parser.format_help().rstrip())
        return None
    parsed, unknown = parser.parse_known_args(_with_negatives_attached(arguments))
    if unknown:
        raise _unknown(unknown[0].partition("=")[0], command)
    given = {name: value for name, value in vars(parsed).items() if value is not None}
    if command in EVERY_COMMAND:
        config = given.pop("config", None)
        given = {name: OPTIONS[name].checked(value, flag(name)) for name, value in given.items()}
        if config is not None:
            given = under(given, *read_config(config, command))
    return given | {"command": command}


def _parser(command: str) -> _Parser:
    others = "\n".join(f"  {name:10}{text}" for name, text in _COMMANDS.items())
    parser = _Parser(
        f"mpi-admm {command}",
        f"%(prog)s {'FILE ' * (command in ('plot', 'verify'))}[options]",
        _COMMANDS[command],
        f"commands:\n{others}",
        allow_abbrev=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 30, 100),
    )
    parser.add_argument("--version", action="store_true", default=None, help="show the version")
    if command == "plot":
        parser.add_argument("files", metavar="FILE", nargs="+", help="results of solve or sweep")
        parser.add_argument("--label", action="append", help="a name in the legend; one a FILE")
        parser.add_argument(
            "--panel", metavar="NAME", help="one panel for a journal's column, such as objective"
        )
        parser.add_argument("--math", action="store_true", help="set $...$ in labels as maths")
        parser.add_argument("--output", metavar="FILE", help="a .png, .pdf or .svg [FILE.png]")
    elif command == "verify":
        parser.add_argument("file", metavar="FILE", help="a result of solve")
        parser.add_argument("--input", metavar="FILE", help="its channels or site list, if moved")
        parser.add_argument("--users", metavar="FILE", help="its list of users, if moved")
        parser.add_argument("--json", action="store_true", help=OPTIONS["json"].help)
    elif command == "check":
        parser.add_argument("--json", action="store_true", help=OPTIONS["json"].help)
    else:
        parser.add_argument("--config", metavar="FILE", help="options from TOML, or from a result")
        for title, options in GROUPS.items():
            title = "listed users" if command == "generate" and "`input`" in title else title
            group = parser.add_argument_group(with_flags(title))
            for option in (option for option in options if command in option.commands):
                name, words = flag(option.name), with_flags(option.help)
                if option.metavar:
                    action = "append" if option.name == "select" else "store"
                    group.add_argument(name, action=action, metavar=option.metavar, help=words)
                else:
                    group.add_argument(name, action=argparse.BooleanOptionalAction, help=words)
    return parser


def _with_negatives_attached(arguments: list[str]) -> list[str]:
    """Join ``--noise-power -95dBm``, whose value argparse would take for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _unknown(word: str, command: str) -> InputError:
    flags = {flag(name): option for name, option in OPTIONS.items()}
    if word in flags and command in EVERY_COMMAND:
        home = flags[word].commands[0]
        return InputError(f"{word} belongs to {home}. Run: mpi-admm {home} ...")
    if word in _COMMANDS:
        return InputError(f"The command {word} must come first. Run: mpi-admm {word} ...")
    known = flags if command in EVERY_COMMAND else ()
    hint = did_you_mean(word, known) or f"See mpi-admm {command} --help."
    return InputError(f"{command} has no option {word}. {hint}")
