"""From options to a sweep: its files, its draws, and the identity that a resumed run must match."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.scenario import Scenario
from ..results.preflight import check_targets
from .plan import SAMPLE, Sweep

_DEFAULT_REALIZATIONS = 100
_NOT_IDENTITY = ("realizations", "input", "sites", "users")  # files count by their data
_DEFAULTS = dict.fromkeys(("keep_beamformers", "keep_rates", "redraw_users"), 0)
_DEFAULTS["sample_users"] = SAMPLE


def with_checked_files(options: Options) -> Options:
    """Refuse files that cannot be written. An output in CSV becomes the table, beside its HDF5."""
    if options.get("output", "").lower().endswith(".csv") and "export" not in options:
        options = options | {"export": options["output"], "output": options["output"] + ".h5"}
    if options.get("output", "").lower().endswith((".mat", ".csv")):
        raise InputError(f"A sweep's `output` is HDF5, not {options['output']}. Name it .h5.")
    check_targets(options, "sweep", ".csv")
    return options


def plan_sweep(scenario: Scenario, options: Options, draws: range | None = None) -> Sweep:
    """Return the sweep of a scenario, or of only some of its ``draws``.

    The scenario's options and notes are completed on the way.
    """
    count = _count(scenario, draws)
    identity = {k: v for k, v in scenario.options.items() if k not in _NOT_IDENTITY}
    identity |= {"data": scenario.digest, "trace": bool(options.get("trace"))}
    # A default that is spelled out, as a result's own options do, is still the same sweep.
    for name, default in _DEFAULTS.items():
        if identity.get(name) == default:
            del identity[name]
    index, parts = options.get("part", "0/1").split("/")
    sweep = Sweep(
        **vars(scenario),
        realizations=count,
        traced=identity["trace"],
        output=Path(options["output"]) if "output" in options else None,
        identity=identity,
        group_size=options.get("group_size"),
        part=(int(index), int(parts)),
        time_limit=options.get("time_limit"),
        keep_beamformers="keep_beamformers" in identity,
        keep_rates="keep_rates" in identity,
        table=Path(options["export"]) if "export" in options else None,
        source_draws=range(count) if draws is None else draws,
    )
    # The stored options hold the size of the sample just when there is one, for the plot to tell.
    if 0 < sweep.all_links_users < sweep.networks[0].topology.users:
        sweep.options["sample_users"] = sweep.all_links_users
    elif sweep.options.pop("sample_users", SAMPLE) != SAMPLE:
        whom = "every user" if sweep.all_links_users else "no user"
        scenario.notes.append(f"`sample_users` is unused: this sweep measures {whom}.")
    return sweep


def with_output(sweep: Sweep) -> Sweep:
    """Give a sweep without an output one that follows from its settings, so that it resumes."""
    key = hashlib.sha256(json.dumps(sweep.identity, sort_keys=True).encode()).hexdigest()[:8]
    return replace(sweep, output=sweep.output or Path(f"sweep-{key}.h5"))


def _count(scenario: Scenario, draws: range | None) -> int:
    held = scenario.networks[0].channels.realizations if draws is None else len(draws)
    count: int = scenario.options.setdefault("realizations", held or _DEFAULT_REALIZATIONS)
    if held is not None and count > held:
        mend = ", or name the file's axis of realizations in `axes`" * (draws is None)
        raise InputError(
            f"`realizations` is {count}, but {scenario.name} has {held}. Give at most that{mend}."
        )
    return count
