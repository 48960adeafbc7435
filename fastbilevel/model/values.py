"""A Problem's objective: the caller's value function, tabulated at the loads that can occur."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbilevel.model.errors import InputError
from fastbilevel.model.rounding import EPSILON, first_convex_step, running_maximum, snap_ties
from fastbilevel.model.segment import Segment, offsets

_MAX_VALUE = 1e290  # leaves room to sum over all nodes


@dataclass(frozen=True, eq=False, repr=False)
class ValueTable:
    """Node i has the value `values[value_start[i] + load - least_load[i]]`."""

    values: np.ndarray  # float64
    value_start: np.ndarray  # int64 (nodes + 1,)
    least_load: np.ndarray  # int64 (nodes,), from customers with no freedom
    marginal: np.ndarray  # float64 per unit: the value that the unit loses; never falls within a node

    def at(self, loads: np.ndarray) -> np.ndarray:
        """The value of each node at `loads`, of shape (1, nodes)."""
        return self.values[self.value_start[:-1] + loads[0] - self.least_load]


def evaluate(name: str, function: Callable[..., Any], *arguments: Any) -> tuple[np.ndarray, float]:
    """Call a user's elementwise function. Returns float64 values, and the precision that they came in."""
    shape = arguments[0].shape
    fix = "It must work elementwise on arrays, and return one real number per entry."
    try:
        result = np.asarray(function(*(np.copy(a) if isinstance(a, np.ndarray) else a for a in arguments)))
    except Exception as error:
        raise InputError(f"{name} raised {type(error).__name__}: {error}. {fix}") from error
    if result.dtype.kind not in "biuf" or result.shape != shape:
        raise InputError(f"{name} returned {result.dtype} of shape {result.shape} for shape {shape}. {fix}")
    epsilon = float(np.finfo(result.dtype).eps) if result.dtype.kind == "f" else EPSILON
    return result.astype(np.float64), max(epsilon, EPSILON)


def tabulate_values(value: Callable[[np.ndarray, np.ndarray], Any], segment: Segment) -> ValueTable:
    if not callable(value):
        raise InputError(f"value is {type(value).__name__}. Give a function value(nodes, loads).")
    options = np.diff(segment.start)
    forced = np.repeat(segment.requests == options, options)
    least_load = np.bincount(segment.node[forced], minlength=segment.nodes)
    lengths = segment.degree - least_load + 1
    start = offsets(lengths, np.int64)
    nodes = np.repeat(np.arange(segment.nodes), lengths)
    loads = np.arange(nodes.size) - (start[:-1] - least_load)[nodes]
    values, epsilon = evaluate("value", value, nodes, loads)

    invalid = np.flatnonzero(~(np.abs(values) <= _MAX_VALUE))
    if invalid.size:
        at = invalid[0]
        raise InputError(
            f"value is {values[at]} at node {nodes[at]}, load {loads[at]}. "
            f"Return numbers within ±{_MAX_VALUE:g}, and use capacity to bar a load."
        )
    bend = first_convex_step(values, start, epsilon)
    if bend is not None:
        raise InputError(
            f"value is not concave at node {nodes[bend]}: loads {loads[bend] - 1} to {loads[bend] + 1} give "
            f"{values[bend - 1 : bend + 2].tolist()}. No request may add more than the one before."
        )
    marginal = _marginal_losses(values, nodes, loads, segment, epsilon)
    return ValueTable(values, start, least_load, marginal)


def _marginal_losses(
    values: np.ndarray, nodes: np.ndarray, loads: np.ndarray, segment: Segment, epsilon: float
) -> np.ndarray:
    step = np.flatnonzero(nodes[1:] == nodes[:-1])
    below, above, owner = values[step], values[step + 1], nodes[step]
    losses = below - above
    if not ((values == np.rint(values)) & (np.abs(values) * epsilon < 1)).all():  # integers are exact
        losses = snap_ties(losses, 2 * epsilon * (np.abs(below) + np.abs(above)))
    # Units below a node's least load are always filled. They take the lowest loss, to keep the order.
    marginal = np.full(segment.node.size, losses.min() if losses.size else 0.0)
    marginal[segment.unit_start[owner] + loads[step]] = running_maximum(losses, owner)
    return marginal + 0.0  # turns -0.0 into 0.0, which has other bits
