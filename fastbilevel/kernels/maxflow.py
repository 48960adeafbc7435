"""Maximum flow from the nodes above a goal to those below it, straight on the customers' records.

Dinic's method. An arc from i to j is a holder of i who has j untaken. Paths follow rising distances, so no
customer stands twice on one: its second swap would be a shorter way from its first node.
"""

from typing import NamedTuple

import numpy as np

from fastbilevel.kernels.jit import halted, inlined, prefetch, span
from fastbilevel.kernels.records import END, HEADER, SEEN, UNTAKEN, Loads, swap_options

UNREACHED = 0
_AHEAD = 8  # holders between a prefetch and its use


class Search(NamedTuple):
    """Workspaces, uint32 (nodes,). The first two are by node, and a part owns its own stretch of the rest."""

    distance: np.ndarray
    cursor: np.ndarray  # the unit of the next holder to try
    queue: np.ndarray
    path: np.ndarray
    path_word: np.ndarray  # the word of the option that leads on from each node of the path
    stats: np.ndarray
    knobs: np.ndarray


@inlined
def _measure_distances(
    word: np.ndarray,
    nodes: np.ndarray,
    loads: Loads,
    goal: np.ndarray,
    search: Search,
    queue: np.ndarray,
    number: int,
) -> tuple[int, int]:
    """Search breadth first from the nodes above their goal. Returns their count, and the room found."""
    distance, fill, holder = search.distance, loads.fill, loads.holder
    reached = excess = shortage = 0
    for node in nodes:
        search.cursor[node] = fill[node]
        distance[node] = UNREACHED
        if fill[node] > goal[node]:
            distance[node], queue[reached] = 1, node
            reached += 1
            excess += np.int64(fill[node]) - np.int64(goal[node])
        else:
            shortage += np.int64(goal[node]) - np.int64(fill[node])
    sources, glanced, scanned, found = reached, 0, 0, 0
    enough, stuck = min(shortage, search.knobs[1] * excess), 0
    while reached < nodes.size and (found < enough or not found):
        if glanced < reached:
            node = queue[glanced]
            glanced += 1
            last = np.int64(fill[node])
            first = max(last - search.knobs[0], np.int64(loads.floor[node]))
        else:
            stuck = stuck if found else reached
            if scanned >= stuck:
                break
            node = queue[scanned]
            scanned += 1
            first, last = np.int64(loads.floor[node]), np.int64(fill[node]) - search.knobs[0]
        for unit in range(first, last):
            prefetch(word, holder[min(unit + _AHEAD, last - 1)])
            record = np.int64(holder[unit])
            search.stats[0] += 1
            if word[record + SEEN] == number:
                continue
            word[record + SEEN] = number
            search.stats[5] += 1
            for place in span(record + word[record + UNTAKEN], record + word[record + END]):
                target = word[place]
                if not distance[target]:
                    distance[target], queue[reached] = reached + 2, target
                    reached += 1
                    found += np.int64(goal[target]) - np.int64(fill[target])
    return sources, found


@inlined
def _next_arc(word: np.ndarray, node: int, loads: Loads, search: Search) -> int:
    """The word of an option further than `node`, or -1. Its holder is just below the cursor."""
    distance, holder = search.distance, loads.holder
    here, first = distance[node], np.int64(loads.floor[node])
    for unit in range(np.int64(search.cursor[node]) - 1, first - 1, -1):
        prefetch(word, holder[max(unit - _AHEAD, first)])
        record = np.int64(holder[unit])
        search.stats[1] += 1
        for place in span(record + word[record + UNTAKEN], record + word[record + END]):
            if distance[word[place]] > here:
                search.cursor[node] = unit + 1
                return np.int64(place)
    return -1


@inlined
def _augment(
    word: np.ndarray,
    option: np.ndarray,
    taken: np.ndarray,
    loads: Loads,
    cursor: np.ndarray,
    path: np.ndarray,
    path_word: np.ndarray,
    steps: int,
) -> None:
    """Move one request along the path. A newcomer takes the unit of the customer who moves on."""
    holder, fill = loads.holder, loads.fill
    vacant = np.int64(fill[path[steps]])
    fill[path[steps]] += 1
    for step in range(steps - 1, -1, -1):
        node = path[step]
        unit = np.int64(cursor[node]) - 1
        cursor[node] = unit
        record = np.int64(holder[unit])
        leaves = record + HEADER
        while word[leaves] != node:
            leaves += 1
        swap_options(word, option, taken, leaves, np.int64(path_word[step]))
        holder[vacant], vacant = record, unit
    fill[path[0]] -= 1
    holder[vacant] = holder[fill[path[0]]]


@inlined
def push_towards(
    word: np.ndarray,
    option: np.ndarray,
    taken: np.ndarray,
    nodes: np.ndarray,
    offset: int,
    loads: Loads,
    goal: np.ndarray,
    search: Search,
    number: int,
    halt: np.ndarray,
) -> int:
    """Move all that can go. Then `search.distance` marks the nodes that the stuck excess reaches.

    `number` is the last search's number in these records, and the new last one is returned.
    """
    distance, fill = search.distance, loads.fill
    queue, path, path_word = search.queue[offset:], search.path[offset:], search.path_word[offset:]
    while not halted(halt):
        number += 1
        search.stats[6] += nodes.size
        sources, found = _measure_distances(word, nodes, loads, goal, search, queue, number)
        if not found:
            break
        for source in queue[:sources]:
            path[0], steps = source, 0
            while steps >= 0 and fill[source] > goal[source] and not halted(halt):
                node = path[steps]
                if fill[node] < goal[node]:
                    _augment(word, option, taken, loads, search.cursor, path, path_word, steps)
                    search.stats[2] += steps
                    steps = 0
                    continue
                place = _next_arc(word, node, loads, search)
                if place < 0:
                    distance[node] = UNREACHED
                    steps -= 1
                else:
                    path_word[steps], path[steps + 1] = place, word[place]
                    steps += 1
    return number
