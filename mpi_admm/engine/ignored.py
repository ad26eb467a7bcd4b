"""What the links beyond the model cost the users: measuring it, and saying it."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..model.arrays import Complexes, Reals, segment_sums
from ..model.batches import powers_of
from ..model.cells import Scaling
from ..model.exposure import sampled_interference
from ..model.fading import RayleighChannels
from ..model.frame import Frame
from ..model.sinr import ignored_interference, received_powers
from ..model.sources import read_links, with_every_link
from ..parallel.backhaul import Backhaul
from .sample import expected_interference

NOTABLE_DB = 0.5  # a greater loss to the ignored links is put where nobody can miss it
NOTABLE_SHARE = 0.01  # likewise, of an objective of the rates
OPENING = "With all links counted"


def measure_ignored(
    backhaul: Backhaul,
    frame: Frame,
    scaling: Scaling,
    beamformers: Complexes,
    rest: Reals,
    rankings: list[Reals],
    count: int,
) -> Reals:
    """Return the ignored links' power over the ``rest`` that users hear, for ``count`` of them.

    ``rest`` (B, U) is the noise and the interference in the model. If ``count`` is less than L, the
    users are those whose ``rankings`` (B, U) are expected to fall lowest, and the others get 0.
    """
    block, network, draws = scaling.block, frame.cells, frame.draws
    channels = network.channels
    if (unmasked := with_every_link(channels)) is not channels:
        # A cluster's members add coherently, and a frame has links that a draw has not. So the
        # links in the model change too.
        whole = replace(network, channels=unmasked)
        heard = read_links(
            whole.channels, block.heard_stations, block.heard_users, draws, scaling.compiled
        )
        true = backhaul.interference(
            received_powers(replace(scaling, channels=heard), beamformers, powers_of(beamformers))[
                1
            ]
        )
        beyond = backhaul.reduce(ignored_interference(whole, scaling, draws, beamformers), "sum")
        return ((network.noise_power + beyond)[:, block.users] + true) / rest - 1
    if count == network.topology.users:
        power = backhaul.reduce(ignored_interference(network, scaling, draws, beamformers), "sum")
        return power[:, block.users] / rest
    assert isinstance(channels, RayleighChannels)  # stored channels are never sampled
    sent = segment_sums(powers_of(beamformers), block.user_start)
    expected = (
        1 + expected_interference(backhaul, network, channels, sent, draws, scaling.compiled) / rest
    )
    sample = backhaul.least_users([ranking / expected for ranking in rankings], count)
    power = backhaul.reduce(
        sampled_interference(channels, scaling, draws, beamformers, sample), "sum"
    )
    row, place, user = np.nonzero(sample[:, :, None] == block.users)
    share = np.zeros(rest.shape)
    share[row, user] = power[row, place] / rest[row, user]
    return share


def loss_in_words(
    worst: tuple[float, float], level: tuple[float, float], goal: str, measured: int, users: int
) -> str | None:
    """Return one sentence on what the ignored links cost, if that is notable.

    ``worst`` is the least SINR in the model and with all links, and ``level`` the same for the SINR
    over the user's ``goal``. One with a high goal can lose much and not have the least SINR.
    """
    model, true, promised, kept = (10 * math.log10(x) if x else -math.inf for x in (*worst, *level))
    if not (model - true > NOTABLE_DB or promised - kept > NOTABLE_DB):
        return None
    whom = "the worst user"
    if measured < users:
        whom = f"the worst of a sample of {measured} exposed users (of {users:,})"
    words = f"{OPENING}, {whom} gets {true:.2f} dB, against {model:.2f} dB in the model"
    if abs((promised - kept) - (model - true)) < 0.01:
        return f"{words}."
    if goal == "target" and kept < 0:
        return f"{words}, and a user falls {-kept:.2f} dB short of its target."
    return f"{words}, and the least SINR / {goal} is {kept:.2f} dB, against {promised:.2f} dB."


def rate_loss_in_words(model: float, true: float, mean: bool) -> str | None:
    """Return a sentence, with no stop, if all links leave notably less of the rates' objective."""
    if not true < model * (1 - NOTABLE_SHARE):
        return None
    return (
        f"{OPENING}, the objective is {true:.4g}{' on average' * mean}, which is "
        f"{1 - true / model:.1%} under the model's {model:.4g}"
    )


def noted_loss(notes: Iterable[str]) -> str | None:
    """Return the sentence of `loss_in_words` from a solution's notes, less its mend and stop."""
    return next((note.split(". ")[0] for note in notes if note.startswith(OPENING)), None)
