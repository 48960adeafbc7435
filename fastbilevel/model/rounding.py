"""Take rounding out of marginal losses, which the solvers compare exactly."""

import numpy as np

EPSILON = float(np.finfo(np.float64).eps)


def snap_ties(marginal: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Make equal the marginals that differ only by rounding, so that nobody is moved for a gain of 1e-17.

    Each marginal stands for the interval within `error` of it. A run of overlapping intervals becomes one
    value if some point lies in all of them, and stays as it is otherwise.
    """
    if not error.any():
        return marginal
    order = np.argsort(marginal - error)
    low, high = (marginal - error)[order], (marginal + error)[order]
    opens = np.concatenate(([True], low[1:] > np.maximum.accumulate(high)[:-1]))
    first, run = np.flatnonzero(opens), np.cumsum(opens) - 1
    floor, ceiling = np.maximum.reduceat(low, first), np.minimum.reduceat(high, first)
    point = np.clip(marginal[order[first]], floor, ceiling)
    snapped = np.empty_like(marginal)
    snapped[order] = np.where((floor <= ceiling)[run], point[run], marginal[order])
    return snapped


def running_maximum(values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """The running maximum of `values`, started afresh wherever the sorted `owner` changes."""
    if not ((values[1:] < values[:-1]) & (owner[1:] == owner[:-1])).any():
        return values
    distinct, rank = np.unique(values, return_inverse=True)
    shift = owner.astype(np.int64) * distinct.size
    return distinct[np.maximum.accumulate(rank + shift) - shift]


def first_convex_step(values: np.ndarray, start: np.ndarray, epsilon: float) -> int | None:
    """The first index where a table `values[start[i]:start[i + 1]]` bends upwards by more than rounding."""
    if values.size < 3:
        return None
    lengths = np.diff(start)
    owner = np.repeat(np.arange(lengths.size, dtype=np.uint32), lengths)
    step = np.diff(values)
    largest = np.maximum.reduceat(np.abs(values), start[:-1])[owner[1:-1]]
    allowance = max(1e-12, 8 * epsilon) * largest + 1e-9 * np.abs(step[1:])
    bent = (np.diff(step) > allowance) & (owner[:-2] == owner[2:])
    return int(np.argmax(bent)) + 1 if bent.any() else None
