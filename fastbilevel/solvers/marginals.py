"""What one segment sees of the objective, with the other segments held still."""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.marginals import fill_marginal_losses
from fastbilevel.model.instance import Instance
from fastbilevel.model.priced import PricedOverflow
from fastbilevel.model.rounding import running_maximum, snap_ties
from fastbilevel.model.segment import total_load
from fastbilevel.model.values import ValueTable


class Marginals(NamedTuple):
    """Raising node i from load x costs (x >= room[i], loss[unit_start[i] + x]), compared in order."""

    loss: np.ndarray  # float64 per unit; never falls within a node. Not to be written
    room: np.ndarray  # int64 (nodes,), from 0 to the node's degree


def marginals_of(instance: Instance, index: int, loads: np.ndarray) -> Marginals:
    """The marginals of segment `index`, with the others at their rows of `loads`."""
    segment, value = instance.segments[index], instance.value
    if isinstance(value, PricedOverflow):
        strict = marginals_of(value.strict, index, loads)
        overflows = np.arange(strict.loss.size) >= np.repeat(
            segment.unit_start[:-1] + strict.room, segment.degree
        )
        return Marginals(strict.loss + value.price * overflows, segment.degree)
    others = loads.copy()
    others[index] = 0
    degree = segment.degree
    room = np.minimum(np.maximum(instance.room - total_load(others), 0), degree)
    if isinstance(value, ValueTable):
        return Marginals(value.marginal, room)

    curves, weights, own_weight = value.curves, value.weights(others), value.segment_weight[index]
    loss = np.empty(segment.node.size)
    fill_marginal_losses(
        segment.unit_start,
        value.points(others),
        weights,
        curves.loss,
        curves.step,
        value.segment_curve[index],
        own_weight,
        loss,
    )
    if curves.rounding:  # a caller's curve comes as s, and 1 - s carries the rounding of 1
        owner = np.repeat(np.arange(segment.nodes), degree)
        borne = weights.sum(axis=0)[owner] + own_weight * (
            np.arange(loss.size) - segment.unit_start[owner] + 1
        )
        loss = running_maximum(snap_ties(loss, 2 * curves.rounding * borne), owner) + 0.0
    return Marginals(loss, room)
