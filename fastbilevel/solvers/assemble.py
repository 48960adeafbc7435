"""From a plan, indexed by segment, to the Solution that a caller sees."""

from functools import partial
from typing import Any

import numpy as np

from fastbilevel.kernels.choices import spread_choices
from fastbilevel.model.instance import Instance, Plan, instance_of
from fastbilevel.model.layout import Model, from_segments
from fastbilevel.model.problem import Problem
from fastbilevel.model.solution import Solution, Status
from fastbilevel.solvers.run import Run


def assemble(
    model: Model,
    instance: Instance,
    plan: Plan,
    baseline: Plan,
    *,
    tradeoff: float = 0.0,
    proven: bool = True,
    run: Run | None = None,
) -> Solution:
    """Both plans are of `instance`. `proven` says that the plan came from an exact search, unless stopped."""
    excess, place = instance.excess(plan.loads), instance.place
    over = excess.nonzero()[0] if place is None else place[excess > 0]
    baseline_objective, objective, gain = instance.value.compare(baseline.loads, plan.loads)
    options = sum(segment.node.size for segment in instance.segments)
    choices, baseline_choices = (run or Run(1)).map(partial(_choices, model), (plan, baseline), options)
    if plan.stopped:
        status = Status.STOPPED
    elif over.size:
        status = Status.OVER_CAPACITY
    elif not proven:
        status = Status.FEASIBLE
    else:
        status = Status.OPTIMAL if len(instance.segments) <= 1 else Status.BLOCK_OPTIMAL
    return Solution(
        model=model,
        status=status,
        objective=objective,
        baseline_objective=baseline_objective,
        gain=gain,
        overflow=int(excess.sum()),
        baseline_overflow=instance.overflow(baseline.loads),
        over_capacity=over if isinstance(model, Problem) else np.array(np.divmod(over, model.cells)).T,
        moved=count_moved(plan.taken, baseline.taken),
        spend=float((plan.discounts * plan.loads).sum()),
        discounts=from_segments(model, plan.discounts, place),
        load=from_segments(model, plan.loads, place),
        baseline_load=from_segments(model, baseline.loads, place),
        choices=choices,
        baseline_choices=baseline_choices,
        tradeoff=tradeoff,
        converged=proven and not plan.stopped,
    )


def count_moved(taken: tuple[np.ndarray, ...], baseline: tuple[np.ndarray, ...]) -> int:
    return sum(int(np.count_nonzero(now > before)) for now, before in zip(taken, baseline, strict=True))


def _choices(model: Model, plan: Plan) -> Any:
    segments = instance_of(model).segments
    if isinstance(model, Problem):
        from scipy.sparse import csr_array

        nodes = np.compress(plan.taken[0], segments[0].node).astype(np.int32)
        start = np.concatenate(([0], np.cumsum(model.requests))).astype(np.int32)
        return csr_array(
            (np.ones(nodes.size, dtype=bool), nodes, start), shape=(model.customers, model.nodes)
        )
    table = np.zeros((len(model.flexible), model.customers, model.slots), dtype=bool)
    for (application, _), segment, taken in zip(model._blocks, segments, plan.taken, strict=True):
        spread_choices(segment.start, segment.node, taken, segment.customer, model.cells, table[application])
    return table
