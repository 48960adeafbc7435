"""The marginal losses of one segment under weighted loss curves, with all other traffic held still."""

import numpy as np

from fastbilevel.kernels.jit import jit


@jit
def fill_marginal_losses(
    unit_start: np.ndarray,
    point: np.ndarray,
    other_weight: np.ndarray,
    loss: np.ndarray,
    step: np.ndarray,
    own_curve: int,
    own_weight: float,
    marginal: np.ndarray,
) -> None:
    """Write, for every unit, what one more request at its node loses.

    The request suffers the node's loss, and all who are there already suffer the step of their curve.
    Without the segment, node i is at column `point[i]` of the (curves, points) tables `loss` and `step`, and
    bears `other_weight[curve, i]`. Rounding never makes a node's marginals fall.
    """
    for node in range(point.size):
        units = marginal[unit_start[node] : unit_start[node + 1]]
        if units.size == 0:
            continue
        first = point[node] + 1
        own_loss, own_step = loss[own_curve][first:], step[own_curve][first:]
        for load in range(units.size):
            units[load] = own_weight * (own_loss[load] + load * own_step[load])
        for curve in range(step.shape[0]):
            weight, curve_step = other_weight[curve, node], step[curve][first:]
            if weight != 0.0:
                for load in range(units.size):
                    units[load] += weight * curve_step[load]
        falls = False
        for load in range(units.size - 1):
            falls |= units[load + 1] < units[load]
        if falls:
            for load in range(units.size - 1):
                units[load + 1] = max(units[load], units[load + 1])
