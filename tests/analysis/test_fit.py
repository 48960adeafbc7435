"""One schedule from many days: parts match by name, mismatches are named, and it helps unseen days."""

from pathlib import Path

import numpy as np
import pytest

import fastbilevel as fb
from fastbilevel.analysis.fit import backtest

MOBILITY = Path(__file__).resolve().parents[2].parent / "shared" / "data" / "mobility.csv"
CITY = fb.datasets.city(600, 4)


def day(seed, contracts=(0, 1), name="download", **changes):
    """A random half of the city's customers, of those who have one of these contracts."""
    kept = (np.random.default_rng(seed).random(CITY.customers) < 0.5) & np.isin(CITY.contract_of, contracts)
    (download,) = CITY.flexible
    arguments = {
        "trajectories": CITY.trajectories[kept],
        "contract_of": [contracts.index(contract) for contract in CITY.contract_of[kept]],
        "contracts": [CITY.contracts[contract] for contract in contracts],
        "traffic": [fb.FlexibleTraffic(name, download.preferences[kept], download.requests[kept])],
        "threshold": CITY.capacity // 9,
        "capacity": CITY.capacity // 3,
    }
    return fb.Network(**{**arguments, **changes})


def test_a_schedule_helps_days_that_it_has_not_seen():
    days = {f"day {seed}": day(seed) for seed in range(3)}
    rows = backtest(days, tradeoff=0.02)
    assert [row.day for row in rows] == list(days)
    assert all(row.lost < 0.7 * row.baseline_lost and not row.worse for row in rows)

    schedule = fb.fit([days["day 1"], days["day 2"]], tradeoff=0.02)
    responses = [fb.respond(days["day 0"], schedule.discounts, noise=0.1, seed=seed) for seed in range(100)]
    assert rows[0].baseline_lost - rows[0].lost == pytest.approx(
        np.mean([r.gain for r in responses]), rel=0.03
    )
    assert rows[0].spend == pytest.approx(np.mean([r.spend for r in responses]), rel=0.03)


def test_a_day_that_the_schedule_harms_is_flagged():
    def problem(preferences):
        return fb.Problem(preferences, np.ones(20), lambda nodes, loads: -(loads**2))

    leaning = np.column_stack([np.linspace(1, 2, 20), np.zeros(20)])
    rows = backtest([problem(leaning), problem(leaning - [1.5, 0])], noise=0.0)
    assert (rows[1].baseline_lost, rows[1].lost, rows[1].worse) == (200, 400, True)
    assert not rows[0].worse


def test_one_day_without_noise_gives_that_days_optimum():
    network = day(0, contracts=(0,))
    assert np.allclose(fb.fit([network], noise=0.0).discounts, fb.solve(network).discounts)


def test_problems_that_share_nodes_pool_their_customers():
    def problem(gaps):
        preferences = np.column_stack([gaps, np.zeros(len(gaps))])
        return fb.Problem(preferences, np.ones(len(gaps)), lambda nodes, loads: -(loads**2))

    # Half of the eight customers must move, and the fourth least reluctant needs 4.
    assert fb.fit([problem([1, 2, 3, 8]), problem([4, 5, 6, 7])], noise=0.0).discounts.tolist() == [0, 4]


def test_contracts_match_by_name_in_any_order():
    alike, swapped = fb.fit([day(0), day(1)], 0.02, noise=0), fb.fit([day(0), day(1, (1, 0))], 0.02, noise=0)
    assert swapped.contracts == ("standard", "premium") and swapped.discounts.any()
    assert np.allclose(swapped.discounts, alike.discounts)


def test_a_day_may_lack_a_contract_or_an_application():
    days = [day(0, (1,)), day(1, (0,), "backup"), day(2)]
    schedule = fb.fit(days)
    assert (schedule.applications, schedule.contracts) == (("download", "backup"), ("premium", "standard"))
    paid = schedule.discounts.any(axis=(2, 3))
    assert paid[0, 0] and paid[1, 1] and not paid[1, 0]
    assert backtest(days)[1].spend == 0  # no other day has its application


def test_a_curve_of_ones_own_pools_like_the_built_in_one():
    def curve(load, threshold, capacity, steepness):
        return 1 - steepness * np.exp(-2 * capacity / np.maximum(load - threshold, 1e-9))

    own, built_in = (fb.fit([day(0, satisfaction=s), day(1, satisfaction=s)], 0.05) for s in (curve, None))
    assert own.expected.gain == pytest.approx(built_in.expected.gain, rel=1e-3)


def test_a_budget_bounds_the_mean_days_spend():
    days = [day(0), day(1)]
    budget = fb.fit(days).expected.spend / 20
    schedule = fb.fit(days, budget=budget)
    spends = [
        fb.respond(one, schedule.discounts, noise=0.1, seed=seed).spend for one in days for seed in range(200)
    ]
    assert 0.9 * budget < np.mean(spends) <= budget
    assert schedule.expected.gain > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slot_minutes": 30}, r"days 0 and 1 differ in the minutes in a slot \(60.0 and 30.0\)"),
        ({"cell_labels": list("01x3")}, r"the label of cell 2 \(2 and x\)"),
        ({"capacity": CITY.capacity}, "the capacity of cell 0"),
        ({"capacity": [9] * 5, "threshold": [3] * 5}, r"the number of cells \(4 and 5\)"),
        ({"satisfaction": lambda load, *_: 1 - 0.001 * load}, "satisfaction curves differ"),
    ],
)
def test_mismatched_days_are_named(changes, message):
    with pytest.raises(fb.InputError, match=message):
        fb.fit([day(0), day(1, **changes)])


def test_other_bad_arguments_are_named():
    problem = fb.Problem([[0.0]], [1], lambda nodes, loads: -loads)
    for networks, message in (
        ([], "networks is empty"),
        ("log.csv", "networks is str"),
        ([day(0), None], "day 1 of networks is NoneType"),
        ([day(0), problem], "mixes Problems and Networks"),
    ):
        with pytest.raises(fb.InputError, match=message):
            fb.fit(networks)
    with pytest.raises(fb.InputError, match="tradeoff and budget"):
        fb.fit([problem], tradeoff=1, budget=1)
    with pytest.raises(fb.InputError, match="at least two"):
        backtest([problem])


@pytest.mark.skipif(not MOBILITY.exists(), reason="the mobility log is not beside the repository")
def test_on_the_mobility_log_it_cuts_the_loss_by_40_percent_and_harms_no_day():
    days = fb.read_log(
        MOBILITY, customer="uid", day_column="d", slot_column="t", slot_minutes=30, cell="area"
    )
    rows = backtest(days, noise=0.1)
    assert len(rows) == 4 and not any(row.worse for row in rows)
    assert sum(row.lost for row in rows) <= 0.6 * sum(row.baseline_lost for row in rows)
