"""Water-filling: the best load of some nodes if any request could go to any of them.

The water level is the loss of the last unit that the requests fill, cheapest first and overflow last. It is
found by selection among the nodes' sorted losses, so losses are only compared, and need no tolerance.
"""

import numpy as np

from fastbilevel.kernels.jit import inlined
from fastbilevel.kernels.records import Loads


@inlined
def _first_above(loss: np.ndarray, begin: int, end: int, level: float) -> int:
    """The first unit from `begin` to `end` that loses more than `level`."""
    count = end - begin
    while count > 0:
        half = count >> 1
        within = loss[begin + half] <= level
        begin += (half + 1) * within
        count = count - half - 1 if within else half
    return begin


@inlined
def fill_with_water(
    nodes: np.ndarray, loads: Loads, loss: np.ndarray, undecided: np.ndarray, probe: np.ndarray
) -> None:
    """Set `loads.low` and `loads.high` of `nodes`. `undecided` and `probe` are workspaces as long as `nodes`."""
    low, high = loads.low, loads.high
    spare = 0
    for node in nodes:
        low[node] = high[node] = min(max(loads.room[node], loads.floor[node]), loads.top[node])
        spare += np.int64(high[node]) - np.int64(loads.fill[node])
    wanted = count = 0  # the water level is the `wanted`-th loss in the windows from low to high
    for node in nodes:
        if spare >= 0:
            low[node] = loads.floor[node]
        else:
            high[node] = loads.top[node]
        wanted += np.int64(loads.fill[node]) - np.int64(low[node])
        undecided[count] = node
        count += low[node] < high[node]

    random = 12345
    while count:
        least, most = np.inf, -np.inf
        for node in undecided[:count]:
            least, most = min(least, loss[low[node]]), max(most, loss[high[node] - 1])
        if least == most:
            return
        random = (random * 1103515245 + 12345) & 0x7FFFFFFF
        node = undecided[(random * count) >> 31]
        level = loss[(np.int64(low[node]) + np.int64(high[node]) - 1) >> 1]
        if level == most:  # a trial must leave something on each side
            level = np.nextafter(level, -np.inf)
        under = 0
        for place in range(count):
            node = undecided[place]
            probe[place] = _first_above(loss, np.int64(low[node]), np.int64(high[node]), level)
            under += np.int64(probe[place]) - np.int64(low[node])
        bound = high
        if under < wanted:
            bound, wanted = low, wanted - under
        kept = 0
        for place in range(count):
            node = undecided[place]
            bound[node] = probe[place]
            undecided[kept] = node
            kept += low[node] < high[node]
        count = kept
