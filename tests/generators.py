"""Seeded small synthetic models with their raw arrays, rich in ties, zeros, forced and empty customers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import fastbilevel as fb


@dataclass(frozen=True, eq=False)
class ProblemCase:
    preferences: np.ndarray  # (customers, nodes), -inf where barred
    requests: np.ndarray  # (customers,)
    values: np.ndarray  # (nodes, customers + 1): each node's value at each load
    capacity: np.ndarray | None = None

    @cached_property
    def model(self):
        return fb.Problem(
            self.preferences, self.requests, lambda nodes, loads: self.values[nodes, loads], self.capacity
        )


@dataclass(frozen=True, eq=False)
class NetworkCase:
    trajectories: np.ndarray  # (customers, slots)
    contract_of: np.ndarray  # (customers,)
    weight: np.ndarray  # (contracts,)
    steepness: np.ndarray  # (contracts,)
    sensitivity: np.ndarray  # (contracts,)
    preferences: np.ndarray  # (flexible applications, customers, slots)
    requests: np.ndarray  # (flexible applications, customers)
    realtime: np.ndarray  # (flexible applications,)
    fixed: np.ndarray  # (2, contracts, slots, cells): web, then streaming, which is real-time
    threshold: np.ndarray  # (cells,)
    capacity: np.ndarray  # (cells,)
    own_sensitivity: np.ndarray | None = None  # (customers,), in place of the contracts'

    def build(self, **keywords):
        kinds = zip(self.weight, self.steepness, self.sensitivity, strict=True)
        contracts = [fb.Contract(f"contract {index}", *kind) for index, kind in enumerate(kinds)]
        flexible = zip(self.preferences, self.requests, self.realtime, strict=True)
        traffic = [
            *(fb.FlexibleTraffic(f"app {i}", *part, self.own_sensitivity) for i, part in enumerate(flexible)),
            fb.FixedTraffic("web", self.fixed[0]),
            fb.FixedTraffic("streaming", self.fixed[1], realtime=True),
        ]
        return fb.Network(
            self.trajectories, self.contract_of, contracts, traffic, self.threshold, self.capacity, **keywords
        )

    @cached_property
    def model(self):
        return self.build()


def worked_example():
    """Three nodes and five customers, with F the negated sum of squared loads."""
    preferences = np.array([[0, 0, 0], [0, -1, 0], [-1, 1, 0], [0.5, 0.5, 0], [0.5, 2, 0]])
    return ProblemCase(preferences, np.array([1, 2, 1, 2, 1]), np.tile(-(np.arange(6.0) ** 2), (3, 1)))


def _preferences(random, shape):
    kind = random.integers(6)
    if kind == 0:
        return np.tile(random.integers(0, 2, shape[-1]), (*shape[:-1], 1)).astype(float)  # all alike
    if kind == 1:
        return random.integers(0, 8, shape) * 0.1  # ties that rounding blurs
    if kind <= 3:
        return random.integers(0, 3, shape) / 2
    return random.normal(size=shape) + random.normal(size=shape[-1])


def _requests(random, options, most):
    """Mostly from 1 to `most`; some customers have none, and some no freedom."""
    requests = np.minimum(random.integers(1, most + 1, options.shape), options)
    draw = random.random(options.shape)
    return np.where(draw < 0.08, 0, np.where(draw > 0.92, options, requests))


def random_problem(seed, *, customers=7, nodes=5, dense=None):
    """A Problem of at most this size. `dense` gives every customer every node; by default a third are so.

    Values are multiples of 1/64, so sums of them are exact and optima compare with `==`.
    """
    random = np.random.default_rng([1, seed])
    customers = random.integers(0 if seed % 10 == 9 else (customers + 1) // 2, customers + 1)
    nodes = random.integers(1 if seed % 10 == 8 else (nodes + 1) // 2, nodes + 1)
    preferences = _preferences(random, (customers, nodes))
    if not (random.random() < 1 / 3 if dense is None else dense):
        preferences[random.random(preferences.shape) > random.uniform(0.3, 0.9)] = -np.inf
    requests = _requests(random, np.isfinite(preferences).sum(axis=1), max(1, min(3, nodes // 2)))

    kind, shape = random.integers(8), (nodes, customers)
    if kind == 0:
        losses = np.zeros(shape)
    elif kind <= 2:
        losses = np.broadcast_to(2.0 * np.arange(customers) + 1, shape)
    elif kind <= 4:
        losses = np.maximum(np.arange(customers) - random.integers(0, 3, (nodes, 1)), 0.0)
    elif kind == 5:
        losses = np.sort(random.integers(-2, 3, shape), axis=1) * 1.0
    else:
        losses = np.sort(random.integers(-64, 256, shape), axis=1) / 64
    values = random.integers(-2, 3, (nodes, 1)) - np.hstack([np.zeros((nodes, 1)), losses.cumsum(axis=1)])
    capacity = None
    if random.random() < 0.4:
        capacity = random.integers(0, 2 * requests.sum() // nodes + 3, nodes)
    return ProblemCase(preferences, requests, values, capacity)


def random_network(seed, *, customers=6, slots=4, cells=2, contracts=None, applications=None):
    """A Network of at most this size, with one or two contracts and flexible applications unless told."""
    random = np.random.default_rng([2, seed])
    customers = random.integers(0 if seed % 20 == 19 else (customers + 1) // 2, customers + 1)
    slots, cells = random.integers((slots + 2) // 2, slots + 1), random.integers(1, cells + 1)
    contracts = contracts or (2 if random.random() < 0.8 else 1)
    applications = applications or (2 if random.random() < 0.3 else 1)
    trajectories = random.integers(0, cells, (customers, slots))
    trajectories[random.random(trajectories.shape) < 0.08] = -1

    preferences = _preferences(random, (applications, customers, slots))
    owner = np.where(
        random.random((customers, slots)) < 0.15, -1, random.integers(0, applications, (customers, slots))
    )
    preferences[owner != np.arange(applications)[:, None, None]] = -np.inf
    requests = _requests(random, (np.isfinite(preferences) & (trajectories >= 0)).sum(axis=2), 2)
    fixed = random.poisson(random.choice([0.0, 0.15, 0.4]), (2, contracts, slots, cells))
    usual = (requests.sum() + fixed.sum()) // (slots * cells)
    capacity = random.integers(0 if random.random() < 0.1 else max(usual, 1), usual + 4, cells)
    return NetworkCase(
        trajectories=trajectories,
        contract_of=random.integers(0, contracts, customers),
        weight=random.choice([1.0, 2.0, 0.0], contracts, p=[0.5, 0.45, 0.05]),
        steepness=random.choice([3.0, 5.0], contracts),
        sensitivity=random.choice([1.0, 0.5], contracts),
        preferences=preferences,
        requests=requests,
        realtime=random.random(applications) < 0.2,
        fixed=fixed,
        threshold=capacity // random.integers(2, 4),
        capacity=capacity,
        own_sensitivity=random.choice([0.5, 1.0, 3.0], customers) if random.random() < 0.2 else None,
    )
