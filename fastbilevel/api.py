"""`solve`: the library's main call."""

from collections.abc import Callable
from typing import Any

from fastbilevel.model import checks
from fastbilevel.model.instance import instance_of
from fastbilevel.model.layout import Model
from fastbilevel.model.solution import Solution
from fastbilevel.solvers.assemble import assemble
from fastbilevel.solvers.choices import baseline_plan
from fastbilevel.solvers.methods import find_plan
from fastbilevel.solvers.run import Progress, Run


def solve(
    model: Model,
    method: str = "auto",
    time_limit: float | None = None,
    progress: Callable[[Progress], Any] | None = None,
    *,
    threads: int | None = None,
    tradeoff: float | None = None,
) -> Solution:
    """Find the least discounts that lead customers to the load with the least overflow and the largest F.

    Args:
        model: a Problem or a Network.
        method: "auto" or "flow" for the fast method, "greedy" or "majorization" for the paper's.
        time_limit: seconds after which the search ends, with a valid plan and the status "stopped".
        progress: called now and then with an object that has `stage`, `done`, `total` and `seconds`.
        threads: how many threads to use; all cores by default. The result does not depend on it.
        tradeoff: maximise F + tradeoff × total preference, which moves fewer requests and pays less.
    """
    instance = instance_of(model)
    run = Run(threads, time_limit, progress)
    weight = 0.0 if tradeoff is None else checks.number("tradeoff", tradeoff)
    baseline = baseline_plan(instance)
    return assemble(model, find_plan(instance, method, baseline, run, weight), baseline, tradeoff=weight)
