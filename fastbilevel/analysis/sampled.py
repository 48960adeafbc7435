"""Discounts for an uncertain population: optimise over pooled samples, and judge on fresh ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastbilevel.analysis.days import all_blocks, blocks_of
from fastbilevel.analysis.draws import Stream, draw, generator, size_of
from fastbilevel.analysis.hull import Hull
from fastbilevel.analysis.pool import pool
from fastbilevel.analysis.respond import responding_plan, spend_of
from fastbilevel.model import checks
from fastbilevel.model.errors import InputError
from fastbilevel.model.instance import Plan, instance_of
from fastbilevel.model.layout import Model
from fastbilevel.model.solution import Expectation, Solution
from fastbilevel.solvers.assemble import assemble
from fastbilevel.solvers.choices import baseline_plan
from fastbilevel.solvers.methods import find_plan
from fastbilevel.solvers.run import Run

_POOL_SIZE, _MOST_COPIES = 400_000, 32
_DRAWS_SIZE, _FEWEST_DRAWS, _MOST_DRAWS = 1_000_000, 8, 100


class Goal(NamedTuple):
    """What a caller asks of a plan, checked."""

    tradeoff: float
    budget: float | None
    noise: float
    seed: int


def checked_goal(tradeoff: float | None, budget: float | None, noise: float | None, seed: int) -> Goal:
    goal = Goal(
        0.0 if tradeoff is None else checks.number("tradeoff", tradeoff),
        None if budget is None else checks.number("budget", budget),
        0.0 if noise is None else checks.number("noise", noise),
        checks.whole_number("seed", seed),
    )
    if goal.tradeoff and goal.budget is not None:
        raise InputError(
            "tradeoff and budget are both given. A budget chooses the tradeoff: give one of them."
        )
    return goal


class Sampled(NamedTuple):
    discounts: np.ndarray  # (segments, nodes), in the order of `all_blocks`
    tradeoff: float
    expected: Expectation
    stopped: bool


class Outcomes(NamedTuple):
    """One entry per draw, each a mean over the days. Each draw is also played with no discounts."""

    gain: np.ndarray
    spend: np.ndarray
    overflow: np.ndarray
    baseline_lost: np.ndarray
    baseline_overflow: np.ndarray


def solve_with_noise(model: Model, method: str, goal: Goal, run: Run) -> Solution:
    """The discounts that are best under noise, with the response of the noise-free population."""
    found = optimise([model], method, goal, run)
    instance = instance_of(model)
    baseline = baseline_plan(instance)
    plan = replace(responding_plan(instance, found.discounts, baseline), stopped=found.stopped)
    return replace(
        assemble(model, plan, baseline, tradeoff=found.tradeoff, proven=False), expected=found.expected
    )


def optimise(models: Sequence[Model], method: str, goal: Goal, run: Run) -> Sampled:
    """One set of discounts for all the days. A budget bounds a day's expected spend."""
    size = sum(size_of(model) for model in models)
    copies = min(max(_POOL_SIZE // size, 1), _MOST_COPIES) if goal.noise else 1
    run.report("sampling")
    instance = pool(models, copies, goal.noise, generator(goal.seed, Stream.OPTIMISE))
    if goal.budget is None:
        plan = find_plan(instance, method, baseline_plan(instance), run, goal.tradeoff)
        return Sampled(
            plan.discounts, goal.tradeoff, _expect(models, plan.discounts, goal, run), plan.stopped
        )

    def cautious_spend(plan: Plan) -> float:
        if not plan.discounts.any():
            return 0.0
        return _interval(play(models, plan.discounts, goal, Stream.BUDGET, run).spend)[1]

    def candidates(hull: Hull, budget: float) -> Iterator[Sampled]:
        for point in hull.within(budget):
            expected = _expect(models, point.plan.discounts, goal, run)
            yield Sampled(point.plan.discounts, point.tradeoff, expected, hull.stopped)

    # The baseline spends nothing, so some candidate passes.
    found = candidates(Hull(instance, run, cautious_spend), goal.budget)
    return next(sampled for sampled in found if sampled.expected.spend <= goal.budget)


def play(models: Sequence[Model], discounts: np.ndarray, goal: Goal, stream: Stream, run: Run) -> Outcomes:
    """Let fresh draws of every day respond. The time limit cuts them short, down to two."""
    size, blocks = sum(size_of(model) for model in models), all_blocks(models)
    draws = min(max(_DRAWS_SIZE // size, _FEWEST_DRAWS), _MOST_DRAWS) if goal.noise else 1
    own_discounts = [discounts[[blocks.index(block) for block in blocks_of(model)]] for model in models]
    random, rows = generator(goal.seed, stream), []
    for done in range(draws):
        if done >= 2 and run.expired():
            break
        run.report("fresh draws", done, draws)
        days = []
        for model, own in zip(models, own_discounts, strict=True):
            instance = draw(model, goal.noise, random)
            baseline = baseline_plan(instance)
            plan = responding_plan(instance, own, baseline)
            days.append(
                (
                    instance.value.gain(baseline.loads, plan.loads),
                    spend_of(plan),
                    instance.overflow(plan.loads),
                    instance.value.lost(baseline.loads).sum(),
                    instance.overflow(baseline.loads),
                )
            )
        rows.append(np.mean(days, axis=0))
    return Outcomes(*np.transpose(rows))


def _expect(models: Sequence[Model], discounts: np.ndarray, goal: Goal, run: Run) -> Expectation:
    outcomes = play(models, discounts, goal, Stream.REPORT, run)
    return Expectation(
        noise=goal.noise,
        draws=outcomes.gain.size,
        gain=float(outcomes.gain.mean()),
        gain_interval=_interval(outcomes.gain),
        spend=float(outcomes.spend.mean()),
        spend_interval=_interval(outcomes.spend),
        overflow=float(outcomes.overflow.mean()),
    )


def _interval(values: np.ndarray) -> tuple[float, float]:
    """Student's 95% interval of the mean. One value comes from a population with no noise, and is exact."""
    from scipy.special import stdtrit

    mean, scale, half = float(values.mean()), float(np.ptp(values)), 0.0
    if scale:  # dividing by it keeps the squares finite
        half = scale * float(
            stdtrit(values.size - 1, 0.975) * np.std(values / scale, ddof=1) / np.sqrt(values.size)
        )
    return mean - half, mean + half
