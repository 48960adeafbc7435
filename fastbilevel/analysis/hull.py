"""The search behind `frontier` and budgets: plans along the hull of F against the preference given up.

Between two plans of the hull, the tradeoff at which they tie gives a third between them, or shows that
there is none (Aneja and Nair's dichotomic search). So no solve is spent on finding a scale.

Removing overflow has a cost that no tradeoff lowers. Below the cheapest plan with the least overflow, the
search goes on with overflow at a price in place of the constraint.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from fastbilevel.model.instance import Instance, Plan
from fastbilevel.solvers.assemble import count_moved
from fastbilevel.solvers.choices import baseline_plan
from fastbilevel.solvers.flow import Start, solve_flow
from fastbilevel.solvers.gains import given_up
from fastbilevel.solvers.ledger import Ledger
from fastbilevel.solvers.marginals import marginals_of
from fastbilevel.solvers.market import Layout
from fastbilevel.solvers.run import Run

_STEEP = 16.0  # how far the highest tradeoff is above one at which a typical move could still pay
_FLAT = 1e-9  # a plan this share of a gap above its chord is on the chord
_BUDGET_SOLVES = 16
_BUDGET_SLACK = 0.002  # a plan that leaves only this share of the budget ends the search


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    plan: Plan
    tradeoff: float  # at which the plan is the optimum; 0 for the baseline and where overflow had a price
    weight: float  # of F against preferences, where the plan was found: 1 / tradeoff
    overflow: int
    gain: float
    sacrifice: float  # the total preference of the baseline, less that of the plan
    spend: float

    @property
    def rank(self) -> tuple[int, float]:
        """Higher is better."""
        return -self.overflow, self.gain


class Gap(NamedTuple):
    """Neighbours on the hull, between which there may be another plan."""

    cheap: Point
    dear: Point
    price: float  # of a unit of overflow; 0 where the overflow is held at its least


class Hull:
    """The plans found so far, which begin as the baseline and the full optimum.

    Once the run has expired, no method solves anything more.
    """

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self._run = instance.compact or instance, run
        self.baseline = baseline_plan(self.instance)
        self.points: list[Point] = []
        self._gaps: list[Gap] | None = None
        self._gains = 0.0, 0.0  # the lowest and the highest of the points
        self.stopped = False
        self._layouts: dict[int, Layout] = {}
        self._ledger = Ledger(self.instance, self.baseline)
        self._free = self._add(self.baseline, 0.0, 0.0)
        self.full = self._solve(0.0, self.baseline)

    def front(self) -> list[Point]:
        """Plans of strictly rising spend and rank, from the baseline to the full optimum."""
        if self.full.spend == 0:
            return [self.full]
        front = [self._free]
        for point in sorted(self.points, key=lambda point: (point.spend, point.overflow, -point.gain)):
            if (
                front[-1].spend < point.spend < self.full.spend
                and front[-1].rank < point.rank < self.full.rank
            ):
                front.append(point)
        return [*front, self.full] if self._free.rank < self.full.rank else front

    def fill(self, points: int) -> None:
        """Split the widest gaps until the front has this many plans, or there are no more."""
        for _ in range(2 * points):
            found = len(self.front())
            self._run.report("frontier", found, points)
            if found >= points or not self.split(self.width):
                break

    def within(self, budget: float) -> Point:
        """Split the gaps that straddle the budget, and return the best plan that it affords."""

        def promise(gap: Gap) -> float:
            return gap.dear.sacrifice if gap.cheap.spend <= budget < gap.dear.spend else 0.0

        def best() -> Point:
            points = [point for point in self.points if point.spend <= budget]
            return min(points, key=lambda point: (point.overflow, -point.gain, point.spend))

        if self.full.spend <= budget and not self.stopped:
            return self.full
        for done in range(_BUDGET_SOLVES):
            self._run.report("budget", done)
            if best().spend > (1 - _BUDGET_SLACK) * budget or not self.split(promise):
                break
        return best()

    def split(self, priority: Callable[[Gap], float]) -> bool:
        """One more solve, in the gap of the highest positive priority. Returns whether there was one."""
        self.stopped = self.stopped or self._run.expired()
        if self.stopped:
            return False
        if self._gaps is None:
            self._gaps = []
            self._open_first_gaps()
            return True
        gap = max(self._gaps, key=priority, default=None)
        if gap is None or priority(gap) <= 0:
            return False
        self._gaps.remove(gap)
        cheap, dear, price = gap
        rise = _rise(cheap, dear, price)
        tradeoff = rise / (dear.sacrifice - cheap.sacrifice)
        point = self._solve(tradeoff, *_guess(cheap, dear, 1 / tradeoff), price)
        if _rise(cheap, point, price) - tradeoff * (point.sacrifice - cheap.sacrifice) > _FLAT * rise:
            self._open(cheap, point, price)
            self._open(point, dear, price)
        return True

    def _open_first_gaps(self) -> None:
        free, full = self._free, self.full
        if free.overflow == full.overflow or full.sacrifice <= 0:
            self._open(free, full, 0.0)
            return
        losses = [
            marginals_of(self.instance, index, free.plan.loads).loss for index in range(len(free.plan.taken))
        ]
        spread = float(max(loss.max() for loss in losses) - min(loss.min() for loss in losses)) or 1.0
        typical = full.sacrifice / count_moved(full.plan.taken, free.plan.taken)
        lean = self._solve(_STEEP * spread / typical, full.plan)
        self._open(lean, full, 0.0)
        # At this price, no move that adds overflow pays.
        self._open(free, lean, 2 * spread)

    def _open(self, cheap: Point, dear: Point, price: float) -> None:
        assert self._gaps is not None
        run = dear.sacrifice - cheap.sacrifice
        if run > _FLAT * dear.sacrifice > 0 and 0 < _rise(cheap, dear, price) / run < math.inf:
            self._gaps.append(Gap(cheap, dear, price))

    def width(self, gap: Gap) -> float:
        """The gap's share of the whole frontier. The square root of the spend favours the cheap end."""
        cheap, dear, price = gap
        across = abs(math.sqrt(dear.spend) - math.sqrt(cheap.spend)) / math.sqrt(self.full.spend or 1.0)
        up = abs(dear.gain - cheap.gain) / (self._gains[1] - self._gains[0] or 1.0)
        if price:
            up = max(up, (cheap.overflow - dear.overflow) / (self._free.overflow - self.full.overflow) / 4)
        return across * (up + across / 8)

    def _solve(self, tradeoff: float, start: Plan, is_close: bool = False, price: float = 0.0) -> Point:
        instance = replace(self.instance, overflow_price=price) if price else self.instance
        plan = solve_flow(
            instance, self.baseline, self._run, tradeoff, True, Start(start, is_close, self._layouts)
        )
        self.stopped = self.stopped or plan.stopped
        return self._add(plan, 0.0 if price else tradeoff, 1 / tradeoff if tradeoff else math.inf)

    def _add(self, plan: Plan, tradeoff: float, weight: float) -> Point:
        moves = map(given_up, self.instance.segments, self.baseline.taken, plan.taken)
        sacrifice = sum(float(lost.sum()) for lost in moves)
        _, _, gain, spend, overflow = self._ledger.figures(plan)
        self._gains = min(self._gains[0], gain), max(self._gains[1], gain)
        self.points.append(Point(plan, tradeoff, weight, overflow, gain, sacrifice, spend))
        return self.points[-1]


def _guess(cheap: Point, dear: Point, weight: float) -> tuple[Plan, bool]:
    """A start between two points, and whether its tolls are close. They are nearly linear in the weight."""
    if not (cheap.plan.tolls and dear.plan.tolls and cheap.weight < weight < dear.weight):
        return (cheap.plan if cheap.plan.tolls else dear.plan), False
    share = (weight - cheap.weight) / (dear.weight - cheap.weight)
    tolls = tuple(
        low + share * (high - low) for low, high in zip(cheap.plan.tolls, dear.plan.tolls, strict=True)
    )
    return replace((cheap if share < 0.5 else dear).plan, tolls=tolls), True


def _rise(low: Point, high: Point, price: float) -> float:
    return high.gain - low.gain + price * (low.overflow - high.overflow)
