"""The paper's algorithm on compiled kernels against NumPy and SciPy: `python -m benchmarks.paper`.

The data is the synthetic city with one contract. Kernels are compiled before anything is timed.
"""

import argparse
import math
import platform
import time
import timeit
from functools import partial
from itertools import islice

import numpy as np
from scipy.sparse import csgraph

import fastbilevel as fb
from benchmarks.numpy_greedy import BACKEND, NUMPY, Greedy

SAMPLES = 5  # stretches of the NumPy search that are timed, evenly spaced


def best_time(function, repeats):
    function()
    return min(timeit.repeat(function, number=1, repeat=repeats))


def require(condition, message):
    if not condition:
        raise SystemExit(f"Wrong result: {message}")


def timed_moves(search, count=None):
    began = time.perf_counter()
    moves = list(islice(search.moves(), count))
    return moves, time.perf_counter() - began


def whole_search(city):
    """Both versions to the end, on a city small enough for that."""
    optimum, seconds = fb.solve(city, "greedy").objective, {}
    for functions in (NUMPY, BACKEND):
        timed_moves(Greedy(city, functions), 1)
        search = Greedy(city, functions)
        moves, seconds[functions] = timed_moves(search)
        require(
            math.isclose(search.objective, optimum, rel_tol=1e-12), f"{search.objective} is not {optimum}"
        )
    print(f"{city.customers:,} × {city.cells}, one-slot shift, all {len(moves):,} moves, F = {optimum:,.6f}")
    row("NumPy code with the backend swapped in", seconds[NUMPY], seconds[BACKEND])


def sampled_search(city, title, stretch):
    """The backend version runs to the end. From states on its way, the NumPy version repeats its moves."""
    solution = fb.solve(city, "greedy")
    require(fb.verify(city, solution).ok, "the greedy plan is not verified")
    compiled = best_time(lambda: fb.solve(city, "greedy"), 3)

    search, states, moves = Greedy(city, BACKEND), [], []
    began = time.perf_counter()
    while not moves or len(moves[-1]) == stretch:
        states.append((search.choices.data.copy(), search.load.copy()))
        moves.append(timed_moves(search, stretch)[0])
    swapped, total = time.perf_counter() - began, sum(map(len, moves))
    require(math.isclose(search.objective, solution.objective, rel_tol=1e-12), "the objectives differ")

    plain, sampled, seconds = Greedy(city, NUMPY), 0, 0.0
    for index in np.unique(((np.arange(SAMPLES) + 0.5) / SAMPLES * len(states)).astype(int)):
        plain.choices.data[:], plain.load[:] = states[index]
        made, spent = timed_moves(plain, stretch)
        require(made == moves[index], "the NumPy version makes other moves than the backend")
        sampled, seconds = sampled + len(made), seconds + spent
    estimate = seconds / max(sampled, 1) * total
    print(f"\n{title}, F = {solution.objective:,.6f}")
    print(f"  NumPy's time for all {total:,} moves is estimated from {sampled} of them, evenly spaced")
    row('fb.solve(method="greedy"), discounts included', estimate, compiled)
    row("NumPy code with the backend swapped in", estimate, swapped)
    plain.choices.data[:], plain.load[:] = states[len(states) // 2]
    single_calls(plain)


def single_calls(search):
    """Each function once, on the exchange graph half-way through the search."""
    tables = search.preferences, search.choices
    weights = NUMPY.exchange_graph(*tables)[0]
    source = int(np.argmax(search.load))
    require(
        np.array_equal(
            *(f(weights, indices=source) for f in (csgraph.bellman_ford, fb.backend.bellman_ford))
        ),
        "the distances differ",
    )
    for name, arguments in (
        ("bellman_ford", (weights, True, source)),
        ("exchange_graph", tables),
        ("breadth_first_order", (weights, source)),
    ):
        calls = (partial(getattr(each, name), *arguments) for each in (NUMPY, BACKEND))
        row(f"backend.{name}, {weights.nnz:,} arcs", *(best_time(call, 7) for call in calls))


def row(name, plain, compiled):
    print(f"  {name:<48}{plain * 1e3:>12,.2f} ms → {compiled * 1e3:>10,.2f} ms {plain / compiled:>9,.1f}×")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=2600)
    parser.add_argument("--cells", type=int, default=43)
    parser.add_argument("--max-shift", choices=["1", "any"], default="1")
    parser.add_argument("--stretch", type=int, default=20, help="moves in each timed stretch of NumPy's")
    given = parser.parse_args()
    print(f"{platform.machine()}, Python {platform.python_version()}. NumPy and SciPy → compiled\n")
    whole_search(fb.datasets.city(given.customers // 5, max(given.cells // 4, 1), contracts=1))
    shift, words = (1, "one-slot") if given.max_shift == "1" else ("any", "any")
    city = fb.datasets.city(given.customers, given.cells, max_shift=shift, contracts=1)
    sampled_search(city, f"{given.customers:,} × {given.cells}, {words} shift", given.stretch)


if __name__ == "__main__":
    main()
