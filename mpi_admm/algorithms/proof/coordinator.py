"""The root's side of a proof: gains come up from the stations, powers and prices go back."""

import numpy as np

from ...local.kernels import runner
from ...local.outcome import Tally
from ...model.arrays import Reals
from ...model.limits import check_size
from ...model.topology import Block, Topology
from ...parallel.backhaul import Backhaul
from .coupling import Coupling
from .power_control import Control, balance, meet_targets

_INTERPRETED_ENTRIES = 10_000  # larger factors would take longer in Python than the conic solves


def check_gains_fit(topology: Topology) -> None:
    """Refuse a network whose cells or tables of gains are past the limits."""
    served = np.bincount(topology.serving, minlength=topology.stations)
    heard = served + np.bincount(topology.link_station, minlength=topology.stations)
    mend = "Leave weak links out of the model, or serve fewer users a station."
    check_size("users that hear one station", int(heard.max()), "The network", mend)
    check_size("link gains", int(served @ heard), "The network", mend)


class Coordinator:
    """Power control on the root, and the messages to and from it. Built once for a network."""

    def __init__(self, backhaul: Backhaul, compiled: bool, tally: Tally) -> None:
        topology, self._tally = backhaul.topology, tally
        self._backhaul, self.is_root = backhaul, backhaul.team.is_root
        self.whole = whole = Block.of(topology, np.arange(topology.stations))
        served, disturbed = np.diff(whole.user_start), np.diff(whole.out_start)
        self._gains = backhaul.layout(np.repeat(whole.stations, served * (served + disturbed)))
        reply = [whole.user_station, whole.user_station, np.repeat(whole.stations, disturbed)]
        self._reply = backhaul.layout(np.concatenate(reply))
        self._long_reply = backhaul.layout(np.concatenate([*reply, whole.stations]))
        if self.is_root:
            self._victims = np.argsort(whole.users)[whole.victims]
            self._coupling, self._scratch = Coupling.plan(whole), np.zeros((2, topology.users))
            compiled = compiled or len(self._coupling.values) > _INTERPRETED_ENTRIES
            self._everyone = np.array([0, topology.users])
            self._meet, self._balance = runner(meet_targets, compiled), runner(balance, compiled)

    def hear(self, gains: Reals) -> Reals:
        """Bring the stations' gains to the root."""
        return self._backhaul.gather(gains, self._gains)

    def tell(self, batch: int, reply: list[Reals], weighted: bool = False) -> list[Reals]:
        """Send out the root's signals and prices (B, L), and if ``weighted`` its weights (B, N).

        A station gets its users' signals and prices, its victims' prices, and its own weight.
        """
        whole = np.empty((batch, 0))
        if self.is_root:
            whole = np.concatenate([*reply[:2], reply[1][:, self._victims], *reply[2:]], axis=1)
        mine = self._backhaul.scatter(whole, self._long_reply if weighted else self._reply)
        users, outgoing = len(self._backhaul.block.users), self._backhaul.block.outgoing
        return np.split(mine, np.cumsum([users, users, outgoing]), axis=1)[: 3 + weighted]

    def costs(self, gains: Reals) -> Reals:
        """Return each user's transmit power (B, L) for a unit of received signal."""
        return gains.take(self._coupling.cost, axis=1)

    def meet_targets(self, gains: Reals, targets: Reals, reach: Reals) -> Control:
        """Run ``power_control.meet_targets``."""
        result = Control.allocate(len(targets), reach)
        with self._tally.timing(len(gains)):
            self._meet(self._coupling, gains, targets, reach, result, self._scratch, self._everyone)
        return result

    def balance(
        self, gains: Reals, priorities: Reals, worth: Reals, guess: Reals, pooled: bool
    ) -> Control:
        """Run ``power_control.balance``, with one ``pooled`` budget or one for each station."""
        result = Control.allocate(len(priorities), guess)
        groups = self._everyone if pooled else self.whole.user_start
        worth = worth.take(self.whole.user_station, axis=1)
        with self._tally.timing(len(gains)):
            self._balance(self._coupling, gains, priorities, worth, groups, result, self._scratch)
        return result
