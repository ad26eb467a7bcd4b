"""What a picture says of the worst user once the links beyond the model are counted."""

from typing import NamedTuple

import numpy as np

from ..engine.ignored import loss_in_words, noted_loss
from ..model.arrays import to_db
from ..results.file import Result
from ..results.summary import sweep_loss_in_words

_SWITCHED_OFF = "The model leaves links out, and measuring what they cost was switched off."
_UNCOUNTED = "The model leaves links out, and what they cost was not measured."
_UNMEASURED = "The model leaves links out, and an earlier release saved draws without their cost."


class Caption(NamedTuple):
    """Sentences for the head of a picture; either may be empty."""

    remark: str = ""
    loss: str = ""  # a notable loss to the ignored links, with no stop


def caption(result: Result) -> Caption:
    """Return what must be said of a result's ignored links."""
    return _of_solve(result) if result.attributes["kind"] == "solve" else _of_sweep(result)


def mend(results: list[Result]) -> str:
    """Return how to put the ignored links in the model."""
    known = {name for each in results for name in (*each.attributes, *each.attributes["options"])}
    if known & {"network", "input", "sites", "length_unit"}:
        return "`interference_radius=inf` puts every link in the model."
    return "To model every link, give `interference_radius=inf`, or a Problem no `interferes`."


def loss_in_brief(result: Result) -> str:
    """Return a line for a legend if the loss is notable, for a curve that has no caption."""
    if not caption(result).loss:
        return ""
    if result.objective.of_rates:
        values = result.arrays | result.attributes
        share = 1 - np.nanmean(values["objective_all_links"]) / np.nanmean(values["objective"])
        return f"\n(with all links it is {share:.1%} less)"
    if result.attributes["kind"] == "solve":
        true = to_db(result.attributes["worst_sinr_all_links"])
        return f"\n(with all links the worst user gets {true:.1f} dB)"
    loss = np.nanmean(to_db(result.arrays["worst_sinr"] / result.arrays["worst_sinr_all_links"]))
    return f"\n(with all links the worst user loses {loss:.1f} dB on average)"


def _of_solve(result: Result) -> Caption:
    attributes, users = result.attributes, len(result.arrays["sinr"])
    if result.objective.of_rates:
        unknown = attributes["objective"] > 0 and np.isnan(attributes["objective_all_links"])
        return Caption(_UNCOUNTED * bool(unknown), noted_loss(attributes["notes"]) or "")
    worst = attributes["worst_sinr"], attributes["worst_sinr_all_links"]
    model, true = to_db(worst)
    if np.isnan(model):
        return Caption()
    if np.isnan(true):
        off = attributes["options"].get("all_links") is False
        why = _SWITCHED_OFF if off else "It leaves links out; solve again to see what they cost."
        return Caption(f"The worst user gets {model:.2f} dB in the model. {why}")
    measured = int(attributes.get("all_links_users") or users)
    # The note also knows the users' goals. A file from an earlier release has none.
    loss = noted_loss(attributes["notes"]) or loss_in_words(worst, worst, "target", measured, users)
    if loss:
        return Caption(loss=loss.removesuffix("."))
    whom = "user" if measured == users else f"of a sample of {measured} users (of {users:,})"
    return Caption(f"With all links counted, the worst {whom} gets {true:.2f} dB.")


def _of_sweep(result: Result) -> Caption:
    arrays, options, remark = result.arrays, result.attributes["options"], ""
    if (np.isnan(arrays["worst_sinr_all_links"]) & ~np.isnan(arrays["worst_sinr"])).any():
        remark = _SWITCHED_OFF if options.get("all_links") is False else _UNMEASURED
        remark = _UNCOUNTED if result.objective.of_rates else remark
    return Caption(remark, sweep_loss_in_words(arrays, options.get("sample_users")) or "")
