"""Whether a segment's turn gained more than rounding.

Marginals are rounded anew for each segment, so segments could pass a smaller gain round for ever.
"""

import numpy as np

from fastbilevel.model.segment import Segment

_ROUNDING = 1e-12


def lowers_a_loss(segment: Segment, loss: np.ndarray, before: np.ndarray, after: np.ndarray) -> bool:
    """For a load `after` reached by gainful swaps. Compares the k-th losses, so tiny ones count too."""
    emptied, filled = (np.sort(loss[units]) for units in _changed_units(segment, before, after))
    return bool((emptied - filled > _ROUNDING * np.abs(emptied)).any())


def traded_gain(
    segment: Segment,
    loss: np.ndarray,
    tradeoff: float,
    taken: np.ndarray,
    load: np.ndarray,
    new_taken: np.ndarray,
    new_load: np.ndarray,
) -> float:
    """The rise of F + tradeoff × total preference, less its possible rounding."""
    emptied, filled = _changed_units(segment, load, new_load)
    # A customer leaves as many options as it joins, so each difference is within one customer.
    preferred = segment.preference[new_taken > taken] - segment.preference[taken > new_taken]
    terms = np.concatenate([loss[emptied], -loss[filled], tradeoff * preferred])
    return float(terms.sum() - _ROUNDING * np.abs(terms).sum())


def _changed_units(segment: Segment, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The units emptied and the units filled."""
    nodes = np.flatnonzero(before != after)
    counts = np.abs(after - before)[nodes]
    lowest = segment.unit_start[nodes] + np.minimum(before, after)[nodes]
    units = np.repeat(lowest - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    filled = np.repeat((after > before)[nodes], counts)
    return units[~filled], units[filled]
