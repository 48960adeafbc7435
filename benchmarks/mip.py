"""The bilevel program as one mixed-integer program, on HiGHS.

The variables are the choices, the runs of units, the discounts, and a threshold for each customer. A taken
option is worth at least the customer's threshold, and an untaken one at most that.
"""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from benchmarks import cases
from benchmarks.flows import Answer, Reduced, merged_units, reduce
from benchmarks.measure import CappedError, Stopwatch, Timing, best_of, isolated
from benchmarks.outcomes import WrongAnswerError, checked_solve, disagreement
from benchmarks.page import duration, megabytes, table

SMALLEST, CELLS = 20, 43


def _incidence(column: np.ndarray, columns: int) -> sparse.csr_array:
    entries = np.ones(column.size), column, np.arange(column.size + 1)
    return sparse.csr_array(entries, shape=(column.size, columns))


def solve_mip(problem: Reduced, watch: Stopwatch) -> tuple[Answer, np.ndarray]:
    """The choices, and discounts that induce them, by the nodes of `problem`."""
    options, customers, regret = problem.node.size, problem.requests.size, problem.regret
    of_node, of_customer = _incidence(problem.node, problem.nodes), _incidence(problem.customer, customers)
    run_node, run_length, run_cost = merged_units(problem, problem.unit_rank)

    # A least discount is the length of a simple path, which stays within one component of the nodes.
    shared = of_customer.T @ of_node
    component = connected_components(shared.T @ shared, directed=False)[1]
    span, widest = np.zeros(customers), np.zeros(problem.nodes)
    np.maximum.at(span, problem.customer, regret)
    np.maximum.at(widest, problem.node, span[problem.customer])
    ceiling = np.bincount(component, widest)[component]
    highest = np.zeros(customers)
    np.maximum.at(highest, problem.customer, ceiling[problem.node])
    below = highest[problem.customer] + regret  # the most that an option can lie below the threshold
    above = ceiling[problem.node] + span[problem.customer] - regret

    matrix = sparse.block_array(
        [
            [of_customer.T, None, None, None],
            [of_node.T, -_incidence(run_node, problem.nodes).T, None, None],
            [sparse.diags_array(-below), None, of_node, -of_customer],
            [sparse.diags_array(-above), None, of_node, -of_customer],
        ]
    )
    balance, unbounded = np.zeros(problem.nodes), np.full(options, np.inf)
    rows = LinearConstraint(
        matrix,
        np.concatenate([problem.requests, balance, regret - below, -unbounded]),
        np.concatenate([problem.requests, balance, unbounded, regret]),
    )
    upper = np.concatenate([np.ones(options), run_length, ceiling, highest])
    lower = np.concatenate([np.zeros(upper.size - customers), -span])
    cost = np.concatenate([np.zeros(options), run_cost, np.zeros(problem.nodes + customers)])
    result = watch(
        milp,
        cost,
        integrality=np.arange(cost.size) < options,
        bounds=Bounds(lower, upper),
        constraints=rows,
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS ended with: {result.message}")
    return Answer(result.x[:options] > 0.5, 1), result.x[options + run_cost.size : -customers]


def _time_mip(problem: Reduced, cap: float) -> tuple[Timing, Answer]:
    return best_of(lambda watch: solve_mip(problem, watch)[0], cap)


def _rows(variant: str, options: Namespace) -> Iterator[list[str]]:
    customers = SMALLEST
    while customers <= options.up_to:
        case = cases.city(customers, CELLS, variant)
        ours, model = isolated(checked_solve, case), case.build()
        if ours.failures:
            raise WrongAnswerError(f"{case.group}, {variant}: {' '.join(ours.failures)}")
        problem = reduce(model)
        row = [variant, f"{customers:,}", f"{problem.node.size:,}", duration(ours.timing.seconds)]
        try:
            timing, answer = isolated(_time_mip, problem, options.cap)
        except CappedError:
            yield [*row, f"> {duration(options.cap)}", "", "not finished"]
            return
        fault = disagreement(model, problem, answer, ours.outcome)
        yield [*row, duration(timing.seconds), megabytes(timing.memory), fault or "agrees"]
        customers *= 2


def run(options: Namespace) -> str:
    heading = ("Variant", "Customers", "Binary variables", "Ours", "HiGHS", "Its memory", "Its answer")
    variants = ("one slot, tied", "one slot, noisy")
    return table(heading, (row for variant in variants for row in _rows(variant, options)))
