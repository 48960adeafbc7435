"""From a plan, indexed by segment, to the Solution that a caller sees."""

from typing import Any

import numpy as np

from fastbilevel.kernels.choices import spread_choices
from fastbilevel.model.instance import Plan, instance_of
from fastbilevel.model.layout import Model, from_segments
from fastbilevel.model.problem import Problem
from fastbilevel.model.solution import Solution, Status


def assemble(
    model: Model, plan: Plan, baseline: Plan, *, tradeoff: float = 0.0, proven: bool = True
) -> Solution:
    """`proven` says that the plan came from an exact search, unless that was stopped."""
    instance = instance_of(model)
    excess = instance.excess(plan.loads)
    if plan.stopped:
        status = Status.STOPPED
    elif excess.any():
        status = Status.OVER_CAPACITY
    elif not proven:
        status = Status.FEASIBLE
    else:
        status = Status.OPTIMAL if len(instance.segments) <= 1 else Status.BLOCK_OPTIMAL
    return Solution(
        model=model,
        status=status,
        objective=instance.value.objective(plan.loads),
        baseline_objective=instance.value.objective(baseline.loads),
        gain=instance.value.gain(baseline.loads, plan.loads),
        overflow=int(excess.sum()),
        baseline_overflow=instance.overflow(baseline.loads),
        over_capacity=(
            np.flatnonzero(excess)
            if isinstance(model, Problem)
            else np.argwhere(excess.reshape(model.slots, -1))
        ),
        moved=count_moved(plan.taken, baseline.taken),
        spend=float((plan.discounts * plan.loads).sum()),
        discounts=from_segments(model, plan.discounts),
        load=from_segments(model, plan.loads),
        baseline_load=from_segments(model, baseline.loads),
        choices=_choices(model, plan),
        baseline_choices=_choices(model, baseline),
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
    slot = np.repeat(np.arange(model.slots, dtype=np.uint32), model.cells)
    for (application, _), segment, taken in zip(model._blocks, segments, plan.taken, strict=True):
        spread_choices(segment.start, segment.node, taken, segment.customer, slot, table[application])
    return table
