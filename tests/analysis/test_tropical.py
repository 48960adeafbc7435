"""The regions of the tropical picture tile their window, and hold the load that customers really choose."""

import numpy as np
import pytest

import fastbilevel as fb
from fastbilevel.analysis.tropical import arrangement
from tests.report.cases import worked_example


def flat(nodes, loads):
    return 0 * loads


def random_problem(seed):
    """Rich in ties, barred nodes and customers with no choice."""
    random = np.random.default_rng(seed)
    shape = (random.integers(8), 3)
    preferences = random.integers(-2, 3, shape) / 2 if seed % 2 else random.normal(size=shape)
    preferences[random.random(shape) < 0.15] = -np.inf
    options = np.isfinite(preferences).sum(axis=1)
    return fb.Problem(preferences, np.minimum(random.choice([0, 1, 1, 2, 2, 3], shape[0]), options), flat)


def cross(first, second):
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def holds(region, point):
    return (cross(np.roll(region.corners, -1, axis=0) - region.corners, point - region.corners) > 0).all()


@pytest.mark.parametrize("seed", [None, *range(60)])
def test_regions_agree_with_respond(seed):
    problem = worked_example() if seed is None else random_problem(seed)
    found, random = arrangement(problem), np.random.default_rng(0)
    left, right, bottom, top = found.window

    def load_at(point):
        discounts = np.append(point, 0.0)
        return tuple(fb.respond(problem, discounts - discounts.min()).load)

    for point in random.uniform((left, bottom), (right, top), (30, 2)):
        assert [region.load for region in found.regions if holds(region, point)] == [load_at(point)]
    for region in found.regions:
        assert load_at(random.dirichlet(np.ones(len(region.corners))) @ region.corners) == region.load
    areas = [cross(region.corners, np.roll(region.corners, -1, axis=0)).sum() / 2 for region in found.regions]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx((right - left) * (top - bottom))
    # The window misses no region: far outside it there is no other load.
    assert {load_at(point) for point in random.normal(0, 30, (20, 2))} <= {r.load for r in found.regions}


def test_the_worked_example_has_a_region_for_each_of_its_27_loads():
    assert len(arrangement(worked_example()).regions) == 27


def test_one_customer_makes_a_tropical_line():
    regions = arrangement(fb.Problem([[0.0, 1.0, 3.0]], [1], flat)).regions
    assert [region.load for region in regions] == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]
    assert all([3.0, 2.0] in region.corners.tolist() for region in regions)


def test_a_region_too_thin_to_sample_is_found():
    problem = fb.Problem([[0, 1, -np.inf], [0, np.nextafter(1, 2), -np.inf]], [1, 1], flat)
    assert [region.load for region in arrangement(problem).regions] == [(0, 2, 0), (1, 1, 0), (2, 0, 0)]


def test_customers_with_no_choice_do_not_count_towards_the_limit():
    problem = fb.Problem(np.zeros((1001, 3)), [3] * 1000 + [1], flat)
    assert arrangement(problem).regions[0].load == (1000, 1000, 1001)
    with pytest.raises(fb.InputError, match="21 customers with a choice"):
        arrangement(fb.Problem(np.zeros((21, 3)), [1] * 21, flat))
