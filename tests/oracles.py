"""Right answers by enumeration and by HiGHS. Nothing here imports the package.

A `case` comes from tests.generators. Tables of preferences and choices are dense (customers, nodes).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


class Optimum(NamedTuple):
    """The least overflow; then the best F + tradeoff × preference; then the largest preference."""

    overflow: int
    objective: float  # F alone
    preference: float

    def score(self, tradeoff):
        return self.objective + tradeoff * self.preference


def _best(candidates, tradeoff):
    return max(candidates, key=lambda plan: (-plan.overflow, plan.score(tradeoff), plan.preference))


def valid_loads(preferences, requests):
    """{load as a tuple: the largest total preference of the choices that make it}."""
    best = {(0,) * preferences.shape[1]: 0.0}
    for row, wanted in zip(preferences.tolist(), requests, strict=True):
        options = [node for node, preference in enumerate(row) if preference > -math.inf]
        grown = {}
        for chosen in itertools.combinations(options, wanted):
            worth = sum(row[node] for node in chosen)
            for load, total in best.items():
                after = tuple([count + (node in chosen) for node, count in enumerate(load)])
                grown[after] = max(grown.get(after, -math.inf), total + worth)
        best = grown
    return best


def total_preference(preferences, choices):
    return float(preferences[choices].sum())


def regret(preferences, choices, discounts):
    """The most that a customer gains by one swap."""
    worth = preferences + discounts
    best_left = np.where(choices, -np.inf, worth).max(axis=1, initial=-np.inf)
    worst_taken = np.where(choices, worth, np.inf).min(axis=1, initial=np.inf)
    return float((best_left - worst_taken).max(initial=0.0))


def least_discounts(preferences, choices):
    """The nonnegative discounts of least sum that induce `choices`, by a linear program. None if none do."""
    nodes = preferences.shape[1]
    free = np.isfinite(preferences) & ~choices
    customer, taken, left = np.nonzero(choices[:, :, None] & free[:, None, :])
    if customer.size == 0:
        return np.zeros(nodes)
    unit = sparse.eye_array(nodes, format="csr")
    result = linprog(
        np.ones(nodes), unit[left] - unit[taken], preferences[customer, taken] - preferences[customer, left]
    )
    return result.x if result.success else None


# Problems


def problem_objective(case, load):
    return float(case.values[np.arange(len(load)), list(load)].sum())


def problem_overflow(case, load):
    return 0 if case.capacity is None else int(np.maximum(np.array(load) - case.capacity, 0).sum())


def optimum_by_enumeration(case, tradeoff=0.0):
    loads = valid_loads(case.preferences, case.requests)
    return _best(
        (Optimum(problem_overflow(case, x), problem_objective(case, x), total) for x, total in loads.items()),
        tradeoff,
    )


def optimum_by_highs(case, tradeoff=0.0):
    """Three integer programs in turn, for values and preferences of about unit size.

    With a tradeoff the third is left out, so compare `overflow` and `score(tradeoff)`.
    """
    (customers, nodes), values = case.preferences.shape, case.values
    customer, node = np.nonzero(np.isfinite(case.preferences))
    if node.size == 0:
        return Optimum(0, float(values[:, 0].sum()), 0.0)
    # One variable for each option, then one for each step of each node's load.
    unit_node, unit_load = np.nonzero(np.arange(customers) < np.bincount(node, minlength=nodes)[:, None])
    of_customer, of_node = sparse.eye_array(customers, format="csc"), sparse.eye_array(nodes, format="csc")
    matrix = sparse.block_array(
        [[of_customer[:, customer], None], [of_node[:, node], -of_node[:, unit_node]]]
    )
    sums = np.concatenate([case.requests, np.zeros(nodes)])
    constraints, nothing = [LinearConstraint(matrix, sums, sums)], np.zeros(node.size)

    capacity = np.full(nodes, customers) if case.capacity is None else case.capacity
    overflow = np.concatenate([nothing, unit_load >= capacity[unit_node]])
    value = np.concatenate([nothing, np.diff(values, axis=1)[unit_node, unit_load]])
    preference = np.concatenate([case.preferences[customer, node], nothing])
    for cost in [overflow, -value - tradeoff * preference] + ([] if tradeoff else [-preference]):
        result = milp(
            cost, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
        assert result.success, result.message
        chosen = np.round(result.x)
        constraints.append(LinearConstraint(cost, ub=cost @ chosen + 1e-7))
    load = np.bincount(node, chosen[: node.size], nodes).astype(int)
    return Optimum(problem_overflow(case, load), problem_objective(case, load), float(preference @ chosen))


# Networks. A `load` has the shape (flexible applications, contracts, slots, cells).


def _by_node(case, by_slot, empty):
    customers, slots = case.trajectories.shape
    table = np.full((customers, slots * case.capacity.size), empty)
    customer, slot = np.nonzero(case.trajectories >= 0)
    table[customer, slot * case.capacity.size + case.trajectories[customer, slot]] = by_slot[customer, slot]
    return table


def network_segments(case):
    """{(application, contract): (preferences over nodes, divided by sensitivity; requests)}."""
    own = case.sensitivity[case.contract_of] if case.own_sensitivity is None else case.own_sensitivity
    segments = {}
    for application, contract in np.ndindex(len(case.preferences), case.weight.size):
        table, member = _by_node(case, case.preferences[application], -np.inf), case.contract_of == contract
        segments[application, contract] = (table / own[:, None])[member], case.requests[application, member]
    return segments


def segment_choices(case, choices, block):
    """A solution's choices for one (application, contract), in the layout of `network_segments`."""
    return _by_node(case, choices[block[0]], False)[case.contract_of == block[1]]


def _loss(load, threshold, capacity, steepness):
    def within(load):
        return steepness * math.exp(-2 * capacity / (load - threshold)) if load > threshold else 0.0

    if load <= capacity:
        return within(load)
    return within(capacity) + (load - capacity) * (within(capacity) - within(capacity - 1))


def network_objective(case, load):
    traffic, realtime = np.concatenate([load, case.fixed]), [*case.realtime, False, True]
    total, terms = traffic.sum(axis=(0, 1)), []
    for application, contract, slot, cell in np.argwhere(traffic).tolist():
        threshold = 0 if realtime[application] else case.threshold[cell]
        loss = _loss(total[slot, cell], threshold, case.capacity[cell], case.steepness[contract])
        terms.append(case.weight[contract] * traffic[application, contract, slot, cell] * (1 - loss))
    return math.fsum(terms)


def network_overflow(case, load):
    return int(np.maximum(load.sum(axis=(0, 1)) + case.fixed.sum(axis=(0, 1)) - case.capacity, 0).sum())


def network_least_overflow(case):
    """Over all segments together, by one linear program."""
    segments = network_segments(case).values()
    allowed = np.isfinite(np.concatenate([preferences for preferences, _ in segments]))
    requests = np.concatenate([requests for _, requests in segments])
    (customers, nodes), (customer, node) = allowed.shape, np.nonzero(allowed)
    of_node = np.eye(nodes)
    result = linprog(
        np.concatenate([np.zeros(node.size), np.ones(nodes)]),
        np.hstack([of_node[:, node], -of_node]),
        (case.capacity - case.fixed.sum(axis=(0, 1))).ravel(),
        np.hstack([np.eye(customers)[:, customer], np.zeros((customers, nodes))]),
        requests,
        [(0, 1)] * node.size + [(0, None)] * nodes,
    )
    return round(result.fun)


def network_optimum(case, tradeoff=0.0, *, block=None, load=None):
    """By enumeration of all segments together; or of one `block`, with the others held at `load`.

    The preference is that of the segments enumerated.
    """
    segments = network_segments(case)
    blocks = list(segments) if block is None else [block]
    trial = np.zeros((len(case.preferences), *case.fixed.shape[1:]), int) if block is None else load.copy()
    candidates = []
    for picked in itertools.product(*(valid_loads(*segments[each]).items() for each in blocks)):
        for each, (part, _) in zip(blocks, picked, strict=True):
            trial[each].flat = part
        preference = sum(total for _, total in picked)
        candidates.append(Optimum(network_overflow(case, trial), network_objective(case, trial), preference))
    return _best(candidates, tradeoff)
