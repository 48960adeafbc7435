"""The paper's greedy method (Algorithm 2), and block descent over several segments (Algorithm 4)."""

import hashlib
from collections.abc import Sequence

import numpy as np

from fastbilevel.model.instance import Instance, Plan
from fastbilevel.model.segment import merge_segments
from fastbilevel.solvers.exchange import Exchange
from fastbilevel.solvers.marginals import marginals_of
from fastbilevel.solvers.run import HaltedError, Run

# Each segment rounds its own marginals, so two segments could trade a gain of that size for ever.
_MARGIN = 1e-12


def solve_greedy(instance: Instance, baseline: Plan, run: Run) -> Plan:
    if not instance.segments:
        return baseline
    taken: Sequence[np.ndarray] = baseline.taken
    potential, stopped = None, False
    if len(taken) > 1 and (baseline.loads.sum(axis=0) > np.maximum(instance.room, 0)).any():
        taken, potential, stopped = _least_overflow(instance, baseline, run)
    blocks = [Exchange(*pair, potential) for pair in zip(instance.segments, taken, strict=True)]
    try:
        if not stopped:
            _descend_in_turn(instance, blocks, run)
    except HaltedError:
        stopped = True
    return plan_of(blocks, stopped)


def plan_of(blocks: Sequence[Exchange], stopped: bool) -> Plan:
    return Plan(
        taken=tuple(block.choices.taken for block in blocks),
        loads=np.stack([block.choices.load for block in blocks]),
        discounts=np.stack([block.least_discounts() for block in blocks]),
        stopped=stopped,
    )


def _least_overflow(
    instance: Instance, baseline: Plan, run: Run
) -> tuple[list[np.ndarray], np.ndarray, bool]:
    """Every segment's choices, potentials that induce them all, and whether the time limit came."""
    joint, stopped = Exchange(merge_segments(instance.segments), np.concatenate(baseline.taken)), False
    try:
        joint.fit_within(instance.room, run, "overflow")
    except HaltedError:
        stopped = True
    ends = np.cumsum([taken.size for taken in baseline.taken])
    return np.split(joint.choices.taken, ends[:-1]), joint.potential, stopped


def _descend_in_turn(instance: Instance, blocks: Sequence[Exchange], run: Run) -> None:
    """Take each segment to its optimum given the others, until a whole round brings no new loads.

    That is a round with no move, unless a caller's curve is so coarse that its rounding passes the margin.
    """
    loads, seen = np.stack([block.choices.load for block in blocks]), set()
    margin, settled = _MARGIN if len(blocks) > 1 else 0.0, 0
    while (state := hashlib.sha256(loads.data).digest()) not in seen:
        seen.add(state)
        for index, block in enumerate(blocks):
            moves = block.descend(marginals_of(instance, index, loads), run, "moves", margin)
            loads[index] = block.choices.load
            settled = 1 if moves else settled + 1
            if settled == len(blocks):
                return
