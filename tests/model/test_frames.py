"""A solution's data frames say what its arrays say, in labels."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

import fastbilevel as fb


@pytest.fixture(scope="module")
def solution():
    """Two flexible applications, each in its own half of the day, two contracts, and fixed traffic."""
    random = np.random.default_rng(0)
    customers, slots, cells = 40, 8, 3
    flexible = []
    for name, own in (("update", np.arange(slots) < 4), ("backup", np.arange(slots) >= 4)):
        preferences = np.where(own, random.random((customers, slots)) - np.arange(slots), -np.inf)
        flexible.append(fb.FlexibleTraffic(name, preferences, random.integers(0, 3, customers)))
    network = fb.Network(
        random.integers(0, cells, (customers, slots)),
        random.integers(0, 2, customers),
        [fb.Contract("basic"), fb.Contract("gold", weight=2)],
        [fb.FixedTraffic("web", random.integers(0, 2, (2, slots, cells))), *flexible],
        [1] * cells,
        [20] * cells,
        cell_labels=["007", "=x", "north"],
        customer_labels=[f"c{index}" for index in range(customers)],
    )
    return fb.solve(network)


def entries(network, array, traffic):
    return {
        (slot, network.cell_labels[cell], traffic[application].name, network.contracts[contract].name): value
        for (application, contract, slot, cell), value in np.ndenumerate(array)
        if value
    }


def test_discounts_are_the_positive_ones(solution):
    frame, network = solution.discount_frame(), solution.model
    assert frame.columns == ["slot", "cell", "application", "contract", "discount"]
    assert frame.height > 0 and frame["slot"].is_sorted()
    assert {row[:4]: row[4] for row in frame.rows()} == entries(network, solution.discounts, network.flexible)


def test_loads_include_fixed_traffic_and_no_empty_row(solution):
    frame, network = solution.load_frame(), solution.model
    assert frame.columns == ["slot", "cell", "application", "contract", "before", "after"]
    fixed = entries(network, network.fixed[0].load[None], network.fixed)
    for column, load in ((4, solution.baseline_load), (5, solution.load)):
        found = {row[:4]: row[column] for row in frame.rows() if row[column]}
        assert found == entries(network, load, network.flexible) | fixed
    assert (frame["before"] + frame["after"]).min() > 0


def test_replaying_the_moves_gives_the_choices(solution):
    frame, network = solution.move_frame(), solution.model
    assert frame.columns == ["customer", "application", "from_slot", "from_cell", "to_slot", "to_cell"]
    assert frame.height == solution.moved
    assert max(Counter(frame.select("customer", "application").rows()).values()) > 1
    choices = solution.baseline_choices.copy()
    for label, name, from_slot, from_cell, to_slot, to_cell in frame.rows():
        customer, application = int(label[1:]), ["update", "backup"].index(name)
        cells = network.cell_labels[network.trajectories[customer]]
        assert (cells[from_slot], cells[to_slot]) == (from_cell, to_cell)
        assert choices[application, customer, from_slot] and not choices[application, customer, to_slot]
        choices[application, customer, [from_slot, to_slot]] = False, True
    assert np.array_equal(choices, solution.choices)


def test_a_day_with_no_traffic_gives_empty_frames_of_the_same_types(solution):
    empty = fb.solve(fb.Network(np.zeros((0, 2)), [], [fb.Contract("basic")], [], [1], [2]))
    for name in ("discount_frame", "load_frame", "move_frame"):
        frame = getattr(empty, name)()
        assert frame.is_empty() and frame.schema == getattr(solution, name)().schema
    assert empty.load_frame().schema["cell"] == pl.String


@pytest.mark.parametrize("name", ["discount_frame", "load_frame", "move_frame"])
def test_a_problem_has_no_frames(name):
    found = fb.solve(fb.Problem([[0.0, 1.0]], [1], lambda nodes, loads: -(loads**2)))
    with pytest.raises(fb.InputError, match="Problem's solution"):
        getattr(found, name)()
