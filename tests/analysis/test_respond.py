"""`respond` gives best responses, keeps habits or draws fairly on ties, and scales noise by sensitivity."""

import dataclasses
import math

import numpy as np
import pytest

import fastbilevel as fb
from tests import oracles
from tests.generators import random_network, random_problem


def squares(preferences, requests):
    return fb.Problem(preferences, requests, lambda nodes, loads: -(loads**2))


def staying_choices(preferences, requests, discounts):
    """By sorting: the worth to six decimals, then the choices at no discounts, then the earliest node."""
    habit, choices = np.zeros((2, *preferences.shape), dtype=bool)
    for customer, (row, wanted) in enumerate(zip(preferences, requests, strict=True)):
        habit[customer, np.argsort(-row, kind="stable")[:wanted]] = True
        choices[customer, np.lexsort((~habit[customer], -np.round(row + discounts, 6)))[:wanted]] = True
    return choices, habit


def test_problems_match_a_sort_of_each_customers_options():
    for seed in range(300):
        case = random_problem(seed, customers=12, nodes=7)
        discounts = np.random.default_rng(seed).integers(0, 6, case.model.nodes) * 0.1
        choices, habit = staying_choices(case.preferences, case.requests, discounts)
        response, load = fb.respond(case.model, discounts), choices.sum(axis=0)
        assert response.load.tolist() == load.tolist(), seed
        assert response.objective == oracles.problem_objective(case, load)
        assert response.gain == response.objective - oracles.problem_objective(case, habit.sum(axis=0))
        assert response.overflow == oracles.problem_overflow(case, load)
        assert response.moved == (choices & ~habit).sum()
        assert response.spend == pytest.approx(discounts @ load)


def test_networks_match_a_sort_of_each_customers_options():
    for seed in range(150):
        case = random_network(seed)
        shape = (len(case.preferences), *case.fixed.shape[1:])
        discounts, load = np.random.default_rng(seed).integers(0, 4, shape) / 2, np.zeros(shape, dtype=int)
        for block, segment in oracles.network_segments(case).items():
            load[block].flat = staying_choices(*segment, discounts[block].ravel())[0].sum(axis=0)
        response = fb.respond(case.model, discounts)
        assert np.array_equal(response.load, load), seed
        assert response.objective == pytest.approx(oracles.network_objective(case, load))
        assert response.overflow == oracles.network_overflow(case, load)


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_ties_are_judged_at_the_scale_of_the_numbers(scale):
    problem = squares(np.array([[0.3, 0.0, -1e60]]) * scale, [1])
    assert fb.respond(problem, np.array([0, 0.1 + 0.2, 0]) * scale).moved == 0
    assert fb.respond(problem, np.array([0, 0.3000001, 0]) * scale).moved == 1


def test_discounts_written_with_twelve_digits_give_the_same_response():
    city = fb.datasets.city(300, 6, noise=0.2)
    discounts = fb.solve(city).discounts
    reread = np.char.mod("%.12g", discounts).astype(float)
    assert not np.array_equal(reread, discounts)
    assert np.array_equal(fb.respond(city, reread).load, fb.respond(city, discounts).load)


def test_random_ties_are_uniform_and_leave_strict_choices_alone():
    problem = squares(np.tile([0.0, 0.5, 9.0, 0.5, 0.2, -1.0], (8000, 1)), np.full(8000, 3))
    load = fb.respond(problem, [0.5, 0, 0, 0, 0.3, 0], ties="random").load
    assert (load[2], load[5], load.sum()) == (8000, 0, 24000)
    assert np.abs(load[[0, 1, 3, 4]] - 4000).max() < 200  # 4.5 standard deviations


@pytest.mark.parametrize("own", [False, True])
def test_noise_is_on_the_preference_and_not_on_its_ratio_to_the_sensitivity(own):
    count, sensitivity = 20000, np.array([1.0, 0.25])
    contract_of = np.arange(count) % 2
    contracts = [
        fb.Contract(name, sensitivity=7.0 if own else s) for name, s in zip("ab", sensitivity, strict=True)
    ]
    traffic = fb.FlexibleTraffic(
        "download",
        np.tile([0.5, 0.0], (count, 1)),
        np.ones(count),
        sensitivity=sensitivity[contract_of] if own else None,
    )
    network = fb.Network(np.zeros((count, 2)), contract_of, contracts, [traffic], [10], [count])
    discounts = np.zeros((1, 2, 2, 1))
    discounts[:, :, 1] = 0.4
    share = fb.respond(network, discounts, noise=0.3).load[0, :, 1, 0] / (count / 2)
    assert share == pytest.approx([math.erfc((0.5 - 0.4 * s) / 0.6) / 2 for s in sensitivity], abs=0.02)


def test_noise_alone_moves_nobody_and_repeats_with_its_seed():
    city, nothing = fb.datasets.city(300, 6), np.zeros((1, 2, 24, 6))
    first, again, other = (fb.respond(city, nothing, noise=0.4, seed=seed) for seed in (1, 1, 2))
    assert (first.moved, first.gain, first.spend) == (0, 0.0, 0.0)
    assert np.array_equal(first.load, again.load)
    assert not np.array_equal(first.load, other.load)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.gain = 1.0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"discounts": [0, 0, 0]}, r"discounts has shape \(3,\), but the model needs \(2,\)"),
        ({"discounts": [0, -1]}, "discounts is -1.0 at node 1"),
        ({"discounts": [math.nan, 0]}, "discounts is nan at node 0"),
        ({"ties": "first"}, "ties is 'first'"),
        ({"noise": -0.1}, "noise is -0.1"),
        ({"seed": 0.5}, "seed is 0.5"),
        ({"model": "city"}, "model is str"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fb.InputError, match=message):
        fb.respond(**{"model": squares([[0, 0]], [1]), "discounts": [0, 0], **arguments})
