"""One round of ε-scaling for each level: a phase of the auction, an attempt at a proof, and the next ε.

The book leaves out options far from the margin, on the guess that they stay there. Each rewriting of the book
checks the guess on the whole market, and a miss widens the level's window. A level is finished when its
tolls are certified on the book and no customer of the market regrets more than rounding.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.auction import Bids, run_phase
from fastbilevel.kernels.book import FIRST_STALL, LEVEL, SINK, Stalls
from fastbilevel.kernels.certify import certify
from fastbilevel.kernels.jit import jit
from fastbilevel.kernels.tolls import Paths

# Of the largest preference gap or toll: 64 times the rounding of one, so that a step always moves a toll.
RESOLUTION = 2.0**-46
_SMALLEST_STEP = 1e-300
FINISHED = -1.0


class Schedule(NamedTuple):
    """float64 by level."""

    spread: np.ndarray  # the widest gap between two preferences of one customer
    step: np.ndarray  # the next ε
    reached: np.ndarray  # the most that anyone in the last book regrets; 0 once certified
    reach: np.ndarray  # the window, in steps
    window: np.ndarray  # or FINISHED
    last_load_step: np.ndarray  # after a phase with this ε or less, the level's load stays as it is
    stride: np.ndarray  # int64: the book is of every stride-th customer


@jit
def run_round(
    book: np.ndarray,
    blocks: np.ndarray,
    regret: np.ndarray,
    taken: np.ndarray,
    stalls: Stalls,
    bids: Bids,
    paths: Paths,
    schedule: Schedule,
    halt: np.ndarray,
) -> None:
    """Advance the levels of `blocks`, whose book is newly written. A level's blocks are all there or none is."""
    end = 0
    while end < blocks.shape[0]:
        begin, level, worst = end, blocks[end, LEVEL], 0.0
        while end < blocks.shape[0] and blocks[end, LEVEL] == level:
            worst = max(worst, regret[end])
            end += 1
        if schedule.window[level] == FINISHED:
            continue
        own, first, sink = blocks[begin:end], blocks[begin, FIRST_STALL], blocks[begin, SINK]
        magnitude = schedule.spread[level]
        for stall in range(first, sink + 1):
            magnitude = max(magnitude, abs(stalls.toll[stall]))
        tolerance = max(RESOLUTION * magnitude, _SMALLEST_STEP)
        step = max(schedule.step[level], tolerance)
        if worst > schedule.reached[level] + 2 * tolerance:
            schedule.reach[level] *= 4
            step = max(step, worst / bids.knobs[2])
            bids.stats[7] += 1
        elif schedule.reached[level] == 0:
            schedule.window[level] = FINISHED
            continue

        run_phase(book, own, first, sink, taken, stalls, bids, paths, step, halt)
        if schedule.stride[level] > 1:
            schedule.stride[level] //= np.int64(bids.knobs[5])
            schedule.step[level] = step / bids.knobs[6]
            schedule.window[level] = bids.knobs[7] * schedule.step[level]
            continue
        if step <= schedule.last_load_step[level]:
            for node in range(first, sink):
                stalls.low[node] = stalls.high[node] = stalls.fill[node]
        proven = step == tolerance or certify(
            book,
            own,
            first,
            sink,
            stalls,
            tolerance,
            paths.ceiling,
            paths.heap_stall,
            paths.position,
            halt,
            bids.stats,
        )
        schedule.reached[level] = 0.0 if proven else step
        schedule.step[level] = step / bids.knobs[2]
        schedule.window[level] = schedule.reach[level] * schedule.step[level]
