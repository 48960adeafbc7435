"""With several segments, the overflow is jointly least and no segment can do better alone."""

from dataclasses import replace

import numpy as np
import pytest

import fastbilevel as fb
from tests import oracles
from tests.generators import random_network


def check_network(case, methods):
    least_overflow, segments = oracles.network_least_overflow(case), oracles.network_segments(case)
    for method in methods:
        solution = fb.solve(case.model, method)
        assert solution.overflow == oracles.network_overflow(case, solution.load) == least_overflow, method
        assert solution.objective == pytest.approx(oracles.network_objective(case, solution.load)), method
        for block, (preferences, requests) in segments.items():
            choices = oracles.segment_choices(case, solution.choices, block)
            discounts = solution.discounts[block].ravel()
            assert np.array_equal(choices.sum(axis=1), requests), method
            assert np.array_equal(choices.sum(axis=0), solution.load[block].ravel()), method
            assert oracles.regret(preferences, choices, discounts) <= 1e-9, method
            if discounts.any():
                least = oracles.least_discounts(preferences, choices)
                np.testing.assert_allclose(discounts, least, rtol=0, atol=1e-7, err_msg=method)
            alone = oracles.network_optimum(case, block=block, load=solution.load)
            assert alone.objective == pytest.approx(solution.objective, abs=1e-9), method
        assert fb.verify(case.model, solution).failures == (), method


@pytest.mark.parametrize("batch", range(4))
def test_small_networks(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        check_network(random_network(seed), ("auto", "greedy"))


def test_majorization_on_one_cell_with_two_contracts():
    for seed in range(40):
        case = random_network(seed, cells=1, contracts=2, applications=1)
        preferences = np.nan_to_num(case.preferences, neginf=0.0)
        check_network(
            replace(case, trajectories=0 * case.trajectories, preferences=preferences), ["majorization"]
        )


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_overflow_that_no_segment_can_end_alone(method):
    # The first customer must leave slot 0 for slot 1, which the second has no reason of its own to leave.
    flexible = fb.FlexibleTraffic("download", [[1, 0, -np.inf], [-np.inf, 1, 0]], [1, 1])
    fixed = fb.FixedTraffic("web", [[[1], [0], [0]], [[0], [0], [0]]])
    contracts = [fb.Contract("standard"), fb.Contract("premium")]
    network = fb.Network(np.zeros((2, 3)), [0, 1], contracts, [flexible, fixed], [1], [1])
    solution = fb.solve(network, method)
    assert (solution.status, solution.baseline_overflow, solution.moved) == ("block_optimal", 1, 2)


@pytest.mark.parametrize("method", ["auto", "greedy"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_own_curve_with_ties_up_to_rounding(method, dtype):
    def linear(load, threshold, capacity, steepness):
        return (1 - 0.01 * steepness * np.maximum(load - threshold, 0)).astype(dtype)

    for seed in range(40):
        network = random_network(seed, customers=40, slots=6, cells=3).build(satisfaction=linear)
        assert fb.verify(network, fb.solve(network, method)).failures == ()


@pytest.mark.parametrize("max_shift", [1, "any"])
def test_two_contract_city(max_shift):
    city = fb.datasets.city(max_shift=max_shift)
    solution = fb.solve(city, "greedy")
    assert solution.status == "block_optimal"
    assert solution.gain > 0
    assert fb.verify(city, solution).failures == ()


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_no_time_on_a_city(method):
    city = fb.datasets.city(600, 10)
    solution = fb.solve(city, method, time_limit=0)
    assert solution.status == "stopped"
    assert fb.verify(city, solution).failures == ()


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_a_quiet_day_gets_no_discounts(method):
    city = fb.datasets.city(300, 6)
    roomy = np.full(city.cells, 1000)
    traffic = [part for part in city.traffic if not part.realtime]
    quiet = fb.Network(city.trajectories, city.contract_of, city.contracts, traffic, roomy, roomy)
    solution = fb.solve(quiet, method)
    assert (solution.moved, solution.gain, solution.discounts.any()) == (0, 0, False)
