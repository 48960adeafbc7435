"""A Network's day without and with discounts, in the figures that the terminal and the report show."""

from dataclasses import dataclass

import numpy as np

from fastbilevel.model.errors import InputError
from fastbilevel.model.layout import to_segments
from fastbilevel.model.network import Network
from fastbilevel.model.satisfaction import WeightedSatisfaction
from fastbilevel.model.solution import Solution
from fastbilevel.solvers.ledger import lost_at


@dataclass(frozen=True, eq=False, repr=False)
class DayState:
    """The nodes under one set of discounts. Arrays are (slots, cells), and count fixed traffic too."""

    load: np.ndarray
    lost_by_node: np.ndarray  # weighted by contract
    peak_load: int
    congested: int  # nodes above their threshold
    over_capacity: int  # nodes above their capacity
    lost: float  # what F would gain if every request were wholly satisfied


@dataclass(frozen=True, eq=False, repr=False)
class GroupState:
    """One group under one set of discounts."""

    load: np.ndarray  # (slots, cells), the group's own requests
    satisfaction: float  # the mean over those requests
    _curve: np.ndarray  # the group's row of the loss table
    _points: np.ndarray  # (slots, cells), the column of that row at each node

    @property
    def satisfaction_by_node(self) -> np.ndarray:
        """(slots, cells) what a request of the group gets at each node, whether or not one is made there."""
        return 1.0 - self._curve[self._points]


@dataclass(frozen=True, eq=False, repr=False)
class Group:
    """The requests of one application under one contract."""

    application: str
    contract: str
    flexible: bool
    requests: int
    before: GroupState
    after: GroupState


@dataclass(frozen=True, eq=False, repr=False)
class DaySummary:
    """`groups` holds those with a request, in the order of the traffic and then of the contracts."""

    network: Network
    before: DayState
    after: DayState
    groups: tuple[Group, ...]
    requests: int  # flexible and fixed
    flexible_requests: int


def summarise(solution: Solution) -> DaySummary:
    """Compare a Network's solution with its day without discounts."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {type(solution).__name__}. Give the result of solve on a Network.")
    network = solution.model
    if not isinstance(network, Network):
        raise InputError("solution is of a Problem, which has no slots or cells. Give that of a Network.")
    value = network._instance.value
    assert isinstance(value, WeightedSatisfaction)
    shape = (network.slots, network.cells)
    sides = solution.baseline_load, solution.load
    states, points = [], []
    for side in sides:
        loads = to_segments(network, side)
        total = (value.fixed_load + loads.sum(axis=0)).reshape(shape)
        states.append(_day_state(network, total, lost_at(network._instance, loads).reshape(shape)))
        points.append(value.points(loads).reshape(shape))

    groups = []
    for traffic in network.traffic:
        flexible = traffic in network.flexible
        for index, contract in enumerate(network.contracts):
            if flexible:
                own = [side[network.flexible.index(traffic), index] for side in sides]
            else:
                own = [network.fixed[network.fixed.index(traffic)].load[index]] * 2
            if requests := int(own[0].sum()):
                curve = value.curves.loss[network._curve_of[index, traffic.realtime]]
                before, after = (
                    GroupState(load, 1.0 - float((load * curve[at]).sum()) / requests, curve, at)
                    for load, at in zip(own, points, strict=True)
                )
                groups.append(Group(traffic.name, contract.name, flexible, requests, before, after))
    return DaySummary(
        network, states[0], states[1], tuple(groups), int(states[0].load.sum()), int(sides[0].sum())
    )


def _day_state(network: Network, load: np.ndarray, lost: np.ndarray) -> DayState:
    return DayState(
        load=load,
        lost_by_node=lost,
        peak_load=int(load.max()),
        congested=int((load > network.threshold).sum()),
        over_capacity=int((load > network.capacity).sum()),
        lost=float(lost.sum()),
    )
