"""The marginal losses of one segment under weighted loss curves, with all other traffic held still."""

import numpy as np

from fastbilevel.kernels.jit import jit, span, unsigned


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
    own_loss, own_step = loss[own_curve], step[own_curve]
    for node in range(point.size):
        begin, end = unit_start[node], unit_start[node + 1]
        shift = unsigned(point[node] + 1 - begin)  # from a unit to its column, modulo 2**64
        for unit in span(begin, end):
            load = np.int32(unit - begin)
            marginal[unit] = own_weight * (own_loss[unit + shift] + load * own_step[unit + shift])
        for curve in range(step.shape[0]):
            weight = other_weight[curve, node]
            if weight != 0.0:
                for unit in span(begin, end):
                    marginal[unit] += weight * step[curve, unit + shift]
        falls = False
        for unit in span(begin + 1, end):
            falls |= marginal[unit] < marginal[unit - unsigned(1)]
        if falls:
            for unit in span(begin + 1, end):
                marginal[unit] = max(marginal[unit - unsigned(1)], marginal[unit])
