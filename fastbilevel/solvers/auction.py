"""The second and third steps of the flow method: the best choices within the levels, and their discounts."""

import numpy as np

from fastbilevel.kernels.auction import Bids
from fastbilevel.kernels.book import BEGIN, END, ENTRY, LEVEL, Stalls, write_book
from fastbilevel.kernels.market import copy_back
from fastbilevel.kernels.pricing import price_levels
from fastbilevel.kernels.scaling import FINISHED, Schedule, run_round
from fastbilevel.kernels.tolls import Paths
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.levels import Levels
from fastbilevel.solvers.market import lay_out
from fastbilevel.solvers.run import Run

STATS = np.zeros(8, dtype=np.int64)
KNOBS = np.array([2.0, 2.0, 8.0, 16.0, 0.25, 4, 2, 8, 48, 1/64, 1/16, 1/64])
TRACE = False
_ROUNDING = 2.0**-50
_BLUR = 2.0**9
_BATCH_ENTRIES = 1 << 15


class Auction:
    """One segment's market under fixed levels. Each unit between a node's low and high costs weight × loss."""

    def __init__(self, segment: Segment, levels: Levels, loss: np.ndarray, weight: float, run: Run) -> None:
        self._segment, self._levels, self._run = segment, levels, run
        self._layout = layout = lay_out(segment, levels, run)
        size, units, first_unit = int(layout.stall_start[-1]), segment.node.size, segment.unit_start[:-1]
        counts, reals = np.zeros((10, size), dtype=np.uint32), np.zeros((3, size))
        self._stalls = stalls = Stalls(reals[0], np.zeros(size, dtype=np.int64), *counts[:5], loss, weight)
        stalls.fill[layout.stall_of], stalls.first_unit[layout.stall_of] = (
            first_unit + levels.load,
            first_unit,
        )
        stalls.low[layout.stall_of], stalls.high[layout.stall_of] = levels.low, levels.high
        records, prices = np.empty((2, units), dtype=np.uint32), np.empty((2, units))
        self._bids = Bids(*counts[5:8], records[0], prices[0], STATS, KNOBS)
        self._paths = Paths(
            reals[1], np.empty(size, dtype=np.int32), counts[8], reals[2], counts[9], records[1], prices[1]
        )
        self._book = np.empty(layout.market.stall.size + layout.market.start.size + len(layout.blocks), ENTRY)
        self._regret = np.zeros(len(layout.blocks))

    def settle(self, tolls: np.ndarray | None = None, rough: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The choices with the largest total preference less cost, and their load.

        `tolls` of a like auction shorten the search. If `rough`, the load is only near the best.
        """
        layout, stalls, run = self._layout, self._stalls, self._run
        blocks, count = layout.blocks, layout.spread.size
        step, last_load_step, stride = KNOBS[4] * layout.spread, np.zeros(count), np.ones(count, dtype=np.int64)
        if stalls.weight and len(blocks):
            if tolls is not None:
                stalls.toll[layout.stall_of] = tolls
                step *= KNOBS[10] / KNOBS[4]
            gaps = self._centre_sinks()
            step = np.maximum(step, KNOBS[9] * gaps)
            last_load_step += rough * KNOBS[11] * np.where(layout.spread > 0, layout.spread, gaps)
        else:
            degree = np.diff(layout.market.start[layout.trader_start]) / np.diff(layout.stall_start)
            stride = (KNOBS[5] ** np.floor(np.log(np.maximum(degree / KNOBS[8], 1)) / np.log(KNOBS[5]))).astype(np.int64)
        schedule = Schedule(
            layout.spread, step, np.full(count, np.inf), np.full(count, KNOBS[3]), np.full(count, FINISHED), last_load_step, stride
        )
        schedule.window[blocks[:, LEVEL]] = np.inf

        def advance(part: slice) -> None:
            arrays = layout.market.taken, stalls, self._bids, self._paths, schedule, run.halt
            run_round(self._book, blocks[part], self._regret[part], *arrays)

        while (unfinished := schedule.window[blocks[:, LEVEL]] != FINISHED).any():
            self._write_book(schedule.window, stride)
            sizes = (blocks[:, END] - blocks[:, BEGIN]) * unfinished
            run.map(advance, _batches(blocks[:, LEVEL], sizes), 8 * int(sizes.sum()))
            run.check()
            if TRACE:
                print(
                    "   book",
                    sizes.sum(),
                    "levels",
                    (schedule.window != FINISHED).sum(),
                    "step",
                    np.median(schedule.step[schedule.window != FINISHED].tolist() or [0]),
                    "refresh,moves,scanned,relabels,size,global,certify,miss",
                    STATS,
                )
                STATS[:] = 0
        self._taken = self._levels.taken.copy()
        copy_back(layout.market.origin, layout.market.taken, self._taken)
        return self._taken, (stalls.fill - stalls.first_unit)[layout.stall_of].astype(np.int64)

    @property
    def tolls(self) -> np.ndarray:
        """(nodes,)"""
        return self._stalls.toll[self._layout.stall_of]

    def is_blurred(self) -> bool:
        """Whether costs have made the tolls so large that their rounding hides differences of preference."""
        return bool(np.abs(self._stalls.toll).max() > _BLUR * self._layout.spread.max())

    def least_discounts(self) -> np.ndarray:
        """Of the choices that `settle` returned."""
        segment, layout, run = self._segment, self._layout, self._run
        self._write_book(np.full(layout.spread.size, np.inf), np.ones(layout.spread.size, dtype=np.int64))
        discounts, node_of = np.zeros(segment.nodes), np.zeros(self._stalls.toll.size, dtype=np.uint32)
        node_of[layout.stall_of] = np.arange(segment.nodes)
        arrays = (
            *(segment.start, segment.node, segment.preference, self._taken),
            *(layout.group_start, layout.by_group, layout.trader_start, layout.traders),
            *(layout.stall_start, node_of, self._book, layout.blocks, self._stalls, self._paths),
        )
        run.map(lambda _: price_levels(*arrays, discounts, run.halt), [None], segment.node.size)
        run.check()
        discounts[discounts <= _ROUNDING * layout.spread.max()] = 0.0
        return discounts

    def _write_book(self, window: np.ndarray, stride: np.ndarray) -> None:
        market, blocks, toll = self._layout.market, self._layout.blocks, self._stalls.toll
        self._run.share(
            lambda part: write_book(market, toll, window, stride, blocks[part], self._book, self._regret[part]),
            len(blocks),
            market.stall.size,
        )

    def _centre_sinks(self) -> np.ndarray:
        """Start each sink's toll amid the costs of its nodes' next units. Returns those costs' ranges."""
        stalls, first = self._stalls, self._layout.stall_start[:-1]
        unit = np.minimum(stalls.fill, stalls.high - np.uint32(1))
        open_ = stalls.low < stalls.high
        cost = stalls.weight * stalls.loss[np.where(open_, unit, 0)] - stalls.toll
        least = np.minimum.reduceat(np.where(open_, cost, np.inf), first)
        most = np.maximum.reduceat(np.where(open_, cost, -np.inf), first)
        count = np.maximum(np.add.reduceat(open_, first), 1)
        stalls.toll[self._layout.stall_start[1:] - 1] = -np.add.reduceat(cost * open_, first) / count
        return np.maximum(most - least, 0.0)


def _batches(level: np.ndarray, sizes: np.ndarray) -> list[slice]:
    """Runs of blocks that hold whole levels, the largest first."""
    before = np.cumsum(sizes) - sizes
    if before[-1] < _BATCH_ENTRIES:
        return [slice(0, level.size)]
    opens = np.flatnonzero(np.diff(level, prepend=-1))
    cuts = opens[np.flatnonzero(np.diff(before[opens] // _BATCH_ENTRIES, prepend=-1))]
    ends = np.append(cuts[1:], level.size)
    return [slice(cuts[batch], ends[batch]) for batch in np.argsort(-np.add.reduceat(sizes, cuts))]
