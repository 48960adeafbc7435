"""The working form of the search for the load: one record per customer who is still free to move.

A record is a run of words: a header, then the nodes of the taken options, then those of the untaken ones.
So one visit reads one or two cache lines, and needs no flags. A parallel array names each word's option.
Loads are kept as unit indices: node i with load x has `fill[i] = unit_start[i] + x`.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.jit import inlined, jit, span

# The header: where the untaken options start and where the record ends, both counted from the record's
# start, and the last search that saw the customer.
UNTAKEN, END, SEEN, HEADER = 0, 1, 2, 3


class Loads(NamedTuple):
    """Unit indices by node, uint32. Within a part, floor <= low <= high <= top and floor <= fill <= top."""

    fill: np.ndarray  # the first empty unit
    floor: np.ndarray  # the units below are held by customers who cannot leave
    top: np.ndarray  # the fill if every free customer came
    low: np.ndarray  # the units below lose less than the water level
    high: np.ndarray  # the units from here lose more
    room: np.ndarray  # the units from here overflow
    holder: np.ndarray  # by unit, from floor to fill: the record of the customer who holds it


@inlined
def swap_options(word: np.ndarray, option: np.ndarray, taken: np.ndarray, leaves: int, enters: int) -> None:
    """Exchange a taken and an untaken word of one record."""
    left, entered = option[leaves], option[enters]
    taken[left], taken[entered] = False, True
    option[leaves], option[enters] = entered, left
    word[leaves], word[enters] = word[enters], word[leaves]


@jit
def write_records(
    start: np.ndarray,
    node: np.ndarray,
    requests: np.ndarray,
    taken: np.ndarray,
    stride: int,
    word: np.ndarray,
    option: np.ndarray,
) -> int:
    """Write the record of every `stride`-th customer. Returns the number of words."""
    record = 0
    for customer in range(0, requests.size, stride):
        first, last, wanted = np.int64(start[customer]), np.int64(start[customer + 1]), requests[customer]
        word[record + UNTAKEN], word[record + END] = HEADER + wanted, HEADER + last - first
        next_taken, next_untaken = record + HEADER, record + HEADER + wanted
        for index in range(first, last):
            is_taken = np.int64(taken[index])
            place = next_untaken + is_taken * (next_taken - next_untaken)
            word[place], option[place] = node[index], index
            next_taken += is_taken
            next_untaken += 1 - is_taken
        record = next_untaken
    return record


@inlined
def index_records(word: np.ndarray, begin: int, end: int, nodes: np.ndarray, loads: Loads) -> None:
    """Set the floor, top and holders of `nodes` from the records in `word[begin:end]`."""
    floor, top, holder = loads.floor, loads.top, loads.holder
    for node in nodes:
        floor[node] = top[node] = loads.fill[node]
    record = begin
    while record < end:
        untaken, after = record + word[record + UNTAKEN], record + word[record + END]
        word[record + SEEN] = 0
        for place in span(record + HEADER, untaken):
            node = word[place]
            floor[node] -= 1
            holder[floor[node]] = record
        for place in span(untaken, after):
            top[word[place]] += 1
        record = after


@inlined
def split_records(
    word: np.ndarray,
    option: np.ndarray,
    begin: int,
    end: int,
    is_upper: np.ndarray,
    new_word: np.ndarray,
    new_option: np.ndarray,
) -> tuple[int, int]:
    """Rewrite the records for the two sides of a cut that no request can cross from the upper side.

    A customer who holds an upper node already holds all of its lower ones, so it is free on one side only.
    Upper records fill the new arrays from `begin`, and lower ones back from `end`. Returns where they meet.
    """
    upper_end, lower_begin, record = begin, end, begin
    while record < end:
        untaken, after = record + word[record + UNTAKEN], record + word[record + END]
        side = np.uint8(0)
        for place in span(record + HEADER, untaken):
            side |= is_upper[word[place]]
        kept = upper_end + HEADER
        for place in span(record + HEADER, untaken):
            new_word[kept], new_option[kept] = word[place], option[place]
            kept += is_upper[word[place]] == side
        kept_taken = kept
        for place in span(untaken, after):
            new_word[kept], new_option[kept] = word[place], option[place]
            kept += is_upper[word[place]] == side
        if kept > kept_taken:
            size = kept - upper_end
            new_word[upper_end + UNTAKEN], new_word[upper_end + END] = kept_taken - upper_end, size
            if side:
                upper_end = kept
            else:
                lower_begin -= size
                for offset in range(size - 1, -1, -1):
                    new_word[lower_begin + offset] = new_word[upper_end + offset]
                    new_option[lower_begin + offset] = new_option[upper_end + offset]
        record = after
    return upper_end, lower_begin
