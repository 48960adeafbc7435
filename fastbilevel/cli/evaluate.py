"""`evaluate`: what published discounts do on each day of a log."""

from functools import partial
from typing import Any

import numpy as np

from fastbilevel.analysis.respond import respond
from fastbilevel.cli.days import capacity_warnings, costs, listing, overview, total
from fastbilevel.cli.job import Job
from fastbilevel.cli.terminal import days_named, figure
from fastbilevel.io.discounts import discounts_for, read_discounts
from fastbilevel.model.instance import instance_of
from fastbilevel.model.layout import listed_nodes, to_segments
from fastbilevel.model.network import Network
from fastbilevel.model.solution import Solution, Status
from fastbilevel.output.records import day_record
from fastbilevel.output.tables import load_table

_TIES = {"stay": "stay put", "random": "pick at random"}


def run_evaluate(job: Job) -> int:
    options = job.options("discounts", "discounts_day", "ties", "noise", "seed")
    schedule = read_discounts(options.pop("discounts"), encoding=job.flags.get("encoding"))
    use_day, networks, priced = options.pop("discounts_day", None), job.read(), {}
    for day, network in networks.items():
        discounts, warnings = discounts_for(schedule, day, network, use_day=use_day, log_days=networks)
        priced[day] = network, discounts
        job.warnings += [warning for warning in warnings if warning not in job.warnings]
    days = job.each_day(partial(_outcome, **options), priced)
    records = [day_record(day, outcome) for day, outcome in days.items()]
    if worse := [day for day, outcome in days.items() if outcome.gain < 0]:
        job.warnings.append(f"These discounts lose more satisfaction than none on {days_named(worse)}.")
    over = capacity_warnings(records)
    job.warnings += over
    job.publish({"load.csv": load_table(days)}, {"days": records})
    gain = f"{figure(total(records, 'gain'))} if indifferent customers {_TIES[options.get('ties', 'stay')]}"
    if options.get("noise"):
        gain += f", on one draw of noise {figure(options['noise'])}"
    return job.conclude([*overview(records), listing([*costs(records), ("Gain", gain)])], bool(over))


def _outcome(
    priced: tuple[Network, np.ndarray], *, threads: int, progress: Any, ties: str = "stay", **noise: Any
) -> Solution:
    """The day without and with the discounts, on one draw of the noise, as a Solution that has no choices."""
    network, discounts = priced
    before = respond(network, np.zeros_like(discounts), "stay", **noise)
    after = respond(network, discounts, ties, **noise)
    excess = instance_of(network).excess(to_segments(network, after.load))
    return Solution(
        model=network,
        status=Status.OVER_CAPACITY if after.overflow else Status.FEASIBLE,
        objective=after.objective,
        baseline_objective=before.objective,
        gain=after.gain,
        overflow=after.overflow,
        baseline_overflow=before.overflow,
        over_capacity=listed_nodes(network, excess.nonzero()[0]),
        moved=after.moved,
        spend=after.spend,
        discounts=discounts,
        load=after.load,
        baseline_load=before.load,
        choices=None,
        baseline_choices=None,
        converged=False,
    )
