"""Best responses of a segment, and the plan with no discounts."""

import numpy as np

from fastbilevel.kernels.choices import choose_best, count_load
from fastbilevel.model.instance import Instance, Plan
from fastbilevel.model.segment import Segment


def best_response(segment: Segment, discounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The taken options and the load at `discounts`. An indifferent customer takes the earliest options."""
    taken, load = np.zeros(segment.node.size, dtype=bool), np.zeros(segment.nodes, dtype=np.int64)
    most = int(segment.requests.max(initial=0))
    heap = np.empty(most), np.zeros(most, dtype=np.uint32)
    choose_best(
        segment.start, segment.node, segment.preference, segment.requests, discounts, taken, load, *heap
    )
    return taken, load


def load_of(segment: Segment, taken: np.ndarray) -> np.ndarray:
    load = np.zeros(segment.nodes, dtype=np.int64)
    count_load(segment.node, taken, load)
    return load


def baseline_plan(instance: Instance) -> Plan:
    shape = (len(instance.segments), instance.nodes)
    loads, discounts, taken = np.zeros(shape, dtype=np.int64), np.zeros(shape), []
    for index, segment in enumerate(instance.segments):
        choices, loads[index] = best_response(segment, discounts[index])
        taken.append(choices)
    return Plan(tuple(taken), loads, discounts)
