"""A day's summary equals a count made request by request from the satisfaction formula."""

import math

import numpy as np
import pytest

import fastbilevel as fb
from fastbilevel.analysis.summary import summarise
from tests.report.cases import labelled, one_cell, worked_example


def satisfaction(load, threshold, capacity, steepness):
    if load > capacity:
        last, before = (satisfaction(at, threshold, capacity, steepness) for at in (capacity, capacity - 1))
        return last + (load - capacity) * (last - before)
    return 1 - steepness * math.exp(-2 * capacity / (load - threshold)) if load > threshold else 1.0


def loads_by_group(network, flexible_load):
    loads = {traffic: flexible_load[index] for index, traffic in enumerate(network.flexible)}
    loads |= {traffic: traffic.load for traffic in network.fixed}
    return {
        (traffic, contract): load[index]
        for traffic, load in loads.items()
        for index, contract in enumerate(network.contracts)
    }


@pytest.mark.parametrize(
    "network",
    [
        fb.datasets.city(150, 4, seed=1),
        labelled(list("ab"), list("pqrs"), list("xyz"), flexible=2, slots=5),
        one_cell(fixed=9),
        one_cell(customers=0),
    ],
)
def test_every_figure_matches_the_formula(network):
    solution = fb.solve(network)
    summary = summarise(solution)
    for side, flexible_load in (("before", solution.baseline_load), ("after", solution.load)):
        loads = loads_by_group(network, flexible_load)
        total, lost, means = sum(loads.values()), 0.0, {}
        for (traffic, contract), load in loads.items():
            knees = network.threshold * (not traffic.realtime)
            each = [
                satisfaction(total[slot, cell], knees[cell], network.capacity[cell], contract.steepness)
                for (slot, cell), count in np.ndenumerate(load)
                for _ in range(count)
            ]
            lost += contract.weight * sum(1 - value for value in each)
            if each:
                means[traffic.name, contract.name] = np.mean(each)
        state = getattr(summary, side)
        assert np.array_equal(state.load, total)
        assert state.peak_load == total.max()
        assert state.congested == (total > network.threshold).sum()
        assert state.over_capacity == (total > network.capacity).sum()
        assert state.lost == pytest.approx(lost)
        found = {(g.application, g.contract): getattr(g, side).satisfaction for g in summary.groups}
        assert found == pytest.approx(means)
    assert summary.before.lost - summary.after.lost == pytest.approx(solution.gain)
    assert summary.flexible_requests == sum(traffic.requests.sum() for traffic in network.flexible)


def test_only_a_network_has_a_summary():
    with pytest.raises(fb.InputError, match="of a Problem"):
        summarise(fb.solve(worked_example()))
    with pytest.raises(fb.InputError, match="solution is Network"):
        summarise(one_cell())
