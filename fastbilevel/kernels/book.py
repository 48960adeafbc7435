"""Write the book from the market, and so check every trader against the present tolls."""

import numpy as np

from fastbilevel.kernels.board import Market
from fastbilevel.kernels.jit import BAR, greater, jit, lesser, signed, span, unsigned

_ROUNDED_UP = 1 + 2.0**-40


@jit
def write_book(
    market: Market,
    taken: np.ndarray,
    toll: np.ndarray,
    levels: np.ndarray,
    blocks: np.ndarray,
    whole: bool,
    book: np.ndarray,
) -> None:
    """Write the options within their level's window of a swap, and each block's regret.

    If `whole`, complete the book instead, in finished levels too.
    """
    start, options, due = market
    for index in range(blocks.size):
        block = blocks[index]
        level = levels[block.level]
        if block.is_whole if whole else level.is_finished:
            continue
        width, drift = np.inf if whole else level.window, level.drift
        record, regret, least, most = block.begin, 0.0, np.inf, -np.inf
        for trader in range(block.first, block.last, level.stride):
            if due[trader] - _ROUNDED_UP * drift > width:  # the tolls have not moved enough to bring it near
                continue
            first, last = start[trader], start[trader + 1]
            worst, best = np.inf, -np.inf
            for option in span(first, last):
                entry = options[option]
                worth, bar = entry.preference - toll[entry.stall], BAR[np.uint8(taken[entry.option])]
                worst, best = lesser(worst, greater(worth, bar)), greater(best, lesser(worth, bar))
            regret = greater(regret, best - worst)
            if worst > width + best or -best > width - worst:
                due[trader] = worst - best + drift
                continue
            least, most = lesser(least, lesser(worst, best)), greater(most, greater(worst, best))
            due[trader], place = -np.inf, record + 1
            for side in range(2):
                sign, bound = (-1.0, width - worst) if side else (1.0, width + best)
                for option in span(first, last):
                    entry, kept = options[option], book[unsigned(place)]
                    kept.preference, kept.stall, kept.option = entry.preference, entry.stall, entry.option
                    place += (sign * (entry.preference - toll[entry.stall]) <= bound) & (
                        taken[entry.option] != side
                    )
                if not side:
                    book[record].stall = place
            book[record].option = place
            record = place
        block.end, block.regret, block.least, block.most = record, regret, least, most
        size = signed(start[block.last]) - signed(start[block.first]) + block.last - block.first
        block.is_whole = record - block.begin == size
