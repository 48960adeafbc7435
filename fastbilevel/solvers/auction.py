"""The second and third steps of the flow method: the best choices within the levels, and their discounts."""

import numpy as np

from fastbilevel.kernels.board import BLOCK, ENTRY, LEVEL, SLOT, STALL, Board, Market
from fastbilevel.kernels.book import write_book
from fastbilevel.kernels.market import BLOCK_OPTIONS, fill_market, find_pivots, number_stalls, sort_by_pivot
from fastbilevel.kernels.pricing import price_levels
from fastbilevel.kernels.scaling import run_round
from fastbilevel.model.segment import Segment
from fastbilevel.solvers.levels import Levels
from fastbilevel.solvers.run import Run

# Values of ε, as shares of the widest gap between one customer's preferences.
_FIRST_STEP, _WARM_FIRST_STEP, _ROUGH_LAST_STEP = 1 / 4, 1 / 16, 1 / 64
_ROUGH_OPTIONS = 5000  # a smaller segment is always solved exactly
_ROUNDING = 2.0**-50  # a smaller discount, as such a share, is what rounding left of a tie
_BLUR = 2.0**9  # larger tolls, as such a share, round off too much of the preferences
_BATCH_ENTRIES = 1 << 14
_BIDS_PER_ENTRY = 8  # a phase costs about as much as this many passes over the book


class Auction:
    """One segment's market under fixed levels. A unit between a node's low and high costs weight × loss."""

    def __init__(self, segment: Segment, found: Levels, loss: np.ndarray, weight: float, run: Run) -> None:
        self._segment, self._run = segment, run
        customers, options, count = (
            segment.requests.size,
            segment.node.size,
            np.count_nonzero(found.opens_level),
        )
        self._levels = levels = np.zeros(count, LEVEL)
        stalls, taken = np.zeros(segment.nodes + count, STALL), found.taken.copy()
        self._stall_of, level_of = np.empty(segment.nodes, np.uint32), np.empty(segment.nodes, np.uint32)
        number_stalls(found.order, found.opens_level, found.nodes, stalls, levels, self._stall_of, level_of)

        pivot, free = np.empty(customers, np.uint32), np.empty(customers, np.uint32)
        start, node = segment.start, segment.node
        run.share(
            lambda part: find_pivots(start[part.start :], node, taken, level_of, pivot[part], free[part]),
            customers,
            options,
        )
        self._by_pivot, market_start = np.empty(customers, np.uint32), np.empty(customers + 1, np.uint32)
        blocks = np.empty(count + options // BLOCK_OPTIONS, BLOCK)
        self._blocks = blocks = blocks[
            : sort_by_pivot(pivot, free, not weight, levels, blocks, self._by_pivot, market_start)
        ]
        size = int(market_start[-1])
        self._market = market = Market(market_start, np.empty(size, ENTRY), np.empty(customers))
        arrays = start, node, segment.preference, self._stall_of, self._by_pivot, levels
        run.share(lambda part: fill_market(*arrays, blocks[part], market), blocks.size, size)

        book = np.empty(size + min(customers, size // 2) + blocks.size, ENTRY)
        by_stall, by_unit = (
            (np.zeros(stalls.size), stalls, np.empty(stalls.size, SLOT)),
            (np.empty(options, np.uint32), np.empty(options)),
        )
        self._board = Board(book, taken, *by_stall, *by_unit, loss, weight)

    def settle(self, tolls: np.ndarray | None = None, rough: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The choices with the largest total preference less cost, and their load.

        The `tolls` of a like auction shorten the search. If `rough`, the load is only near the best.
        """
        board, run = self._board, self._run
        if tolls is not None:
            board.toll[self._stall_of] = tolls
        rough = rough and board.taken.size >= _ROUGH_OPTIONS
        shares = _FIRST_STEP if tolls is None else _WARM_FIRST_STEP, rough * _ROUGH_LAST_STEP

        def advance(part: slice) -> int:
            return run_round(board, self._levels[part], self._blocks, *shares, run.halt)

        unfinished = self._blocks.size
        while unfinished:
            self._write_book(whole=False)
            unfinished = sum(run.map(advance, *self._batches()))
            run.check()
        fill = board.stalls["fill"].take(self._stall_of)
        return board.taken, np.subtract(fill, self._segment.unit_start[:-1], dtype=np.int64)

    @property
    def tolls(self) -> np.ndarray:
        """(nodes,)"""
        return self._board.toll[self._stall_of]

    def is_blurred(self) -> bool:
        """Whether costs have made the tolls so large that their rounding hides differences of preference."""
        return bool(np.abs(self._board.toll).max(initial=0.0) > _BLUR * self._spread())

    def least_discounts(self) -> np.ndarray:
        """Of the choices that `settle` returned."""
        segment, run, discounts = self._segment, self._run, np.zeros(self._segment.nodes)
        self._write_book(whole=True)
        arrays = segment.start, segment.node, segment.preference, self._by_pivot, self._board, self._levels
        run.map(lambda _: price_levels(*arrays, self._blocks, discounts, run.halt), [None], segment.node.size)
        run.check()
        discounts *= discounts > _ROUNDING * self._spread()
        return discounts

    def _spread(self) -> float:
        return float(self._blocks["spread"].max(initial=0.0))

    def _write_book(self, whole: bool) -> None:
        board, blocks = self._board, self._blocks
        arrays = self._market, board.taken, board.toll, self._levels
        self._run.share(
            lambda part: write_book(*arrays, blocks[part], whole, board.book), blocks.size, board.book.size
        )

    def _batches(self) -> tuple[list[slice], int]:
        """Runs of levels, the largest first, and the work in all of them."""
        blocks, levels, work = self._blocks, self._levels, _BIDS_PER_ENTRY * self._board.book.size
        if not self._run.is_shared(work):
            return [slice(None)], work
        sizes = (
            np.bincount(blocks["level"], blocks["end"] - blocks["begin"], levels.size)
            * ~levels["is_finished"]
        )
        cuts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // _BATCH_ENTRIES, prepend=-1))
        ends, largest = np.append(cuts[1:], levels.size), np.argsort(-np.add.reduceat(sizes, cuts))
        return [slice(cuts[batch], ends[batch]) for batch in largest], _BIDS_PER_ENTRY * int(sizes.sum())
