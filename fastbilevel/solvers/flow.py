"""The flow method: each segment is solved exactly in turn, from where it stands, until none can gain."""

from dataclasses import replace

import numpy as np

from fastbilevel.model.instance import Instance, Plan
from fastbilevel.model.segment import Segment, merge_segments
from fastbilevel.solvers.auction import Auction
from fastbilevel.solvers.choices import load_of
from fastbilevel.solvers.levels import Levels, find_levels
from fastbilevel.solvers.marginals import Marginals, marginals_of
from fastbilevel.solvers.run import HaltedError, Run

# Marginals are rounded anew for each segment, so gains below this share of them could go round for ever.
_LEAST_GAIN = 1e-12
_UNCHECKED_ROUNDS = 2
_LARGEST_COST = 1e200  # of a unit, in preference units. Beyond it, preferences only break ties


def solve_flow(instance: Instance, baseline: Plan, run: Run, tradeoff: float, start: Plan | None) -> Plan:
    """The least overflow, and then the largest F + tradeoff × total preference for each segment."""
    descent = _Descent(instance, start or baseline, run)
    try:
        run.check()
        descent.least_overflow()
        if tradeoff:
            descent.trade(tradeoff)
        else:
            descent.balance()
    except HaltedError:
        if len(instance.segments) <= 1 or not descent.turns:
            return replace(baseline, stopped=True)
        for index in range(len(instance.segments)):
            descent.price_load(index, run.unlimited())
        return replace(descent.plan(), stopped=True)
    return descent.plan()


class _Descent:
    def __init__(self, instance: Instance, start: Plan, run: Run) -> None:
        self._instance, self._run, self.turns = instance, run, 0
        self._taken, self._loads = list(start.taken), start.loads.copy()
        self._discounts = start.discounts.copy()
        self._count = len(instance.segments)

    def plan(self) -> Plan:
        return Plan(tuple(self._taken), self._loads, self._discounts)

    def least_overflow(self) -> None:
        """One flow over all segments together. A single segment's own search does it."""
        instance = self._instance
        if self._count < 2 or instance.overflow(self._loads) == np.maximum(-instance.room, 0).sum():
            return
        self._run.report("least overflow")
        merged = merge_segments(instance.segments)
        marginals = _overflow_only(np.clip(instance.room, 0, merged.degree), merged)
        taken = find_levels(
            merged, marginals, np.concatenate(self._taken), self._loads.sum(axis=0), self._run
        ).taken
        self._taken = np.split(taken, np.cumsum([segment.node.size for segment in instance.segments])[:-1])
        self._loads[:] = [load_of(*pair) for pair in zip(instance.segments, self._taken, strict=True)]

    def balance(self) -> None:
        """Search loads until no segment gains, and only then find choices and discounts.

        Those may move a segment among its optimal loads, which can open a gain for another.
        """
        found: dict[int, Levels] = {}  # of the segments that are optimal as the others stand
        unpriced, index = set(range(self._count)), -1
        while len(found) < self._count or unpriced:
            if len(found) < self._count:
                index = self._next(index, found)
                segment, marginals = (
                    self._instance.segments[index],
                    marginals_of(self._instance, index, self._loads),
                )
                levels = find_levels(segment, marginals, self._taken[index], self._loads[index], self._run)
                found[index], taken, load = levels, levels.taken, levels.load
                self.turns += 1
                checked = self.turns > _UNCHECKED_ROUNDS * self._count
                if checked and not _gains(segment, marginals, self._loads[index], load):
                    continue
            else:
                index = min(unpriced)
                taken, load = self._price(index, found[index], self._run)
                unpriced.remove(index)
                levels = None
            if not np.array_equal(load, self._loads[index]):
                found = {index: found[index]}
                if levels is not None:
                    unpriced.add(index)
            elif levels is not None:
                continue
            self._taken[index], self._loads[index] = taken, load

    def trade(self, tradeoff: float) -> None:
        """With a tradeoff, load and choices are one problem, so each turn is an auction."""
        settled: set[int] = set()
        auctions: dict[int, Auction] = {}
        index = -1
        while len(settled) < self._count:
            index = self._next(index, settled)
            segment, marginals = (
                self._instance.segments[index],
                marginals_of(self._instance, index, self._loads),
            )
            if np.abs(marginals.loss).max(initial=0.0) > tradeoff * _LARGEST_COST:
                return self.balance()
            before, old_load = self._taken[index], self._loads[index]
            levels = find_levels(
                segment, _overflow_only(marginals.room, segment), before, old_load, self._run
            )
            auction = Auction(segment, levels, marginals.loss, 1 / tradeoff, self._run)
            taken, load = auction.settle()
            self.turns += 1
            settled.add(index)
            if index in auctions:
                change = tradeoff * (
                    segment.preference[taken > before].sum() - segment.preference[before > taken].sum()
                )
                removed, added = (marginals.loss[units] for units in _changed_units(segment, old_load, load))
                if change + removed.sum() - added.sum() <= _LEAST_GAIN * (
                    np.abs(removed).sum() + np.abs(added).sum() + abs(change)
                ):
                    continue
            if not np.array_equal(load, old_load):
                settled = {index}
            auctions[index], self._taken[index], self._loads[index] = auction, taken, load
        for index, auction in auctions.items():
            if auction.is_blurred():
                self.price_load(index, self._run)
            else:
                self._discounts[index] = auction.least_discounts()

    def price_load(self, index: int, run: Run) -> None:
        """Find the best choices and the discounts for a segment's load as it stands."""
        levels = fixed_levels(self._instance.segments[index], self._taken[index], self._loads[index])
        self._taken[index], _ = self._price(index, levels, run)

    def _next(self, index: int, settled: object) -> int:
        self._run.check()
        self._run.report("balancing load", self.turns)
        following = ((index + offset) % self._count for offset in range(1, self._count + 1))
        return next(other for other in following if other not in settled)

    def _price(self, index: int, levels: Levels, run: Run) -> tuple[np.ndarray, np.ndarray]:
        run.report("discounts", index, self._count)
        auction = Auction(self._instance.segments[index], levels, np.empty(0), 0.0, run)
        choices = auction.settle()
        self._discounts[index] = auction.least_discounts()
        return choices


def fixed_levels(segment: Segment, taken: np.ndarray, load: np.ndarray) -> Levels:
    """One level that allows this load alone."""
    fill = (segment.unit_start[:-1] + load).astype(np.uint32)
    return Levels(
        np.arange(segment.nodes, dtype=np.uint32),
        np.zeros(segment.nodes, dtype=np.uint32),
        fill,
        fill,
        taken,
        load,
    )


def _overflow_only(room: np.ndarray, segment: Segment) -> Marginals:
    return Marginals(np.zeros(segment.node.size), room)


def _changed_units(segment: Segment, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The units emptied and the units filled."""
    nodes = np.flatnonzero(before != after)
    counts = np.abs(after - before)[nodes]
    lowest = segment.unit_start[nodes] + np.minimum(before, after)[nodes]
    units = np.repeat(lowest - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    filled = np.repeat((after > before)[nodes], counts)
    return units[~filled], units[filled]


def _gains(segment: Segment, marginals: Marginals, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether an optimal load beats another by more than rounding, at any scale of loss."""
    removed, added = (np.sort(marginals.loss[units]) for units in _changed_units(segment, before, after))
    return bool((removed - added > _LEAST_GAIN * np.abs(removed)).any())
