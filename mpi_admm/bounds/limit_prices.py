"""The search for the prices of the power limits."""

import numpy as np

from ..model.arrays import PerDraw, Reals, row_maxima
from .limits import Limits

O = dict(D=6, LS=2.0, K=0.5, R=1e-8, G=2.0, S=0, M=0.3, F=2, PW=0.0, CL=3.0, GR=2, FD=8)


class LimitPrices(PerDraw):
    per_draw = (
        "costs",
        "miss",
        "_moves",
        "_changes",
        "_last",
        "_residual",
        "_least",
        "_pace",
        "_common",
    )

    def __init__(self, limits: Limits, costs: Reals, stations: int, tolerance: float) -> None:
        self._limits, self._stations, self._tolerance = limits, stations, tolerance or 1e-6
        self.costs, batch, self._round = costs, len(costs), 0
        self.miss, self._least = np.ones(batch), np.full(batch, np.inf)
        self._moves, self._changes = np.zeros((2, batch, O["D"], *costs.shape[1:]))
        self._last, self._residual = np.full((2, *costs.shape), np.nan)
        self._pace, self._common = np.ones(costs.shape[:2]), np.zeros(costs.shape[:2])

    def update(self, usage, known, margin, floor):
        limits, backhaul, costs = self._limits, self._limits.backhaul, self.costs
        pull = usage * (1 + margin) * costs**2
        aim = floor + 0 * costs
        if limits.antenna is not None:
            aim = np.maximum(aim, np.sqrt(pull / limits.antenna))
        if limits.budget is not None:
            aim = np.maximum(aim, self._water(pull)[:, :, None])
        now = np.log(costs)
        residual = np.where(
            known[:, None, None], np.clip(np.log(aim) - now, -O["LS"], O["LS"]), 0.0
        )
        slot = self._round % O["D"]
        self._round += 1
        weight = usage * costs
        weight = weight / backhaul.total(weight.sum(axis=2))[0][:, None, None]
        if O["S"]:
            common = (residual * weight).sum(axis=2) / weight.sum(axis=2)
            common = np.nan_to_num(common)
            left = common / self._common
            sec = np.clip(
                1 / np.maximum(1 - left, 1e-9), 0.3, 1 + min(O["GR"], O["FD"] / self._round)
            )
            self._pace = np.clip(
                self._pace * np.where(left < 1.5, sec, 1), 0.5, O["LS"] / np.abs(common) + 1
            )
            self._common = common

        def step_of(r):
            if not O["S"]:
                return r
            return (
                r
                + ((self._pace - 1) * np.nan_to_num((r * weight).sum(axis=2) / weight.sum(axis=2)))[
                    :, :, None
                ]
            )

        self._moves[:, slot] = np.nan_to_num(now - self._last)
        self._changes[:, slot] = np.nan_to_num(residual - self._residual)
        self._last, self._residual = (
            np.where(known[:, None, None], now, np.nan),
            np.where(known[:, None, None], residual, np.nan),
        )
        self.miss = backhaul.reduce(row_maxima(np.abs(residual).reshape(len(now), -1)), "max")
        w = np.nan_to_num(weight) ** O["PW"]
        size = np.sqrt(backhaul.total((w * residual**2).sum(axis=2))[0])
        restart = (size > O["G"] * self._least) | (self._round < O["F"])
        self._least = np.where(restart | ~known, np.inf, np.minimum(size, self._least))
        self._moves[restart], self._changes[restart] = 0.0, 0.0
        gram = np.einsum("bisw,bjsw->bij", self._changes * w[:, None], self._changes)
        right = np.einsum("bisw,bsw->bi", self._changes * w[:, None], residual)
        gram += np.eye(O["D"]) * (
            O["R"] * gram.diagonal(0, 1, 2)[:, None, :]
            + O.get("RR", 0) * size[:, None, None] ** 2
            + 1e-300
        )
        shares = np.linalg.solve(gram, right[:, :, None])[:, :, 0]
        step = step_of(residual - np.einsum("bi,bisw->bsw", shares, self._changes)) - np.einsum(
            "bi,bisw->bsw", shares, self._moves
        )
        back = backhaul.total((weight * step * residual).sum(axis=2))[0] < 0
        if O.get("B") == 1:
            step = np.where(back[:, None, None], step_of(residual), step)
            self._moves[back], self._changes[back] = 0.0, 0.0
        if O.get("B") == 2:
            step = np.where(back[:, None, None], -step, step)
        longest = backhaul.reduce(row_maxima(np.abs(step).reshape(len(now), -1)), "max")
        if O["CL"] > 0:
            step = np.clip(step, -O["CL"], O["CL"])
        else:
            step *= np.minimum(1, -O["CL"] / longest)[:, None, None]
        self.costs = np.maximum(np.exp(now + np.nan_to_num(step)), floor)

    def _water(self, pull: Reals) -> Reals:
        limits = self._limits
        if limits.antenna is None:
            return np.sqrt(pull[:, :, 0] / limits.budget)
        order = np.argsort(-pull / limits.antenna, axis=2)
        pull, capped = (np.take_along_axis(x, order, axis=2) for x in (pull, limits.antenna))
        left = limits.budget[:, :, None] - (capped.cumsum(axis=2) - capped)
        rest = pull[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
        level = np.sqrt(np.where(left > 0, rest / left, np.inf).min(axis=2))
        return level * (limits.budget <= limits.most())
