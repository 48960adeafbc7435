"""The figures of a day or a plan, under the names that summary.json and the tables give them."""

from typing import Any

from fastbilevel.analysis.summary import DayState, summarise
from fastbilevel.model.solution import Solution

Record = dict[str, Any]

_MOST_NODES = 100  # named as over capacity, for each day


def plan_record(solution: Solution) -> Record:
    return {
        "objective": solution.objective,
        "baseline_objective": solution.baseline_objective,
        "gain": solution.gain,
        "overflow": solution.overflow,
        "baseline_overflow": solution.baseline_overflow,
        "moved": solution.moved,
        "spend": solution.spend,
    }


def day_record(day: str, solution: Solution, **findings: Any) -> Record:
    """A day's size, its plan, whatever else was found out about it, and its state before and after."""
    summary = summarise(solution)
    network = summary.network
    return {
        "day": day,
        "status": solution.status.value,
        "customers": network.customers,
        "cells": network.cells,
        "slots": network.slots,
        "slot_minutes": network.slot_minutes,
        "requests": summary.flexible_requests,
        "fixed_requests": summary.requests - summary.flexible_requests,
        **plan_record(solution),
        **findings,
        "before": _state(summary.before),
        "after": _state(summary.after),
        "satisfaction": [
            {
                "application": group.application,
                "contract": group.contract,
                "requests": group.requests,
                "before": group.before.satisfaction,
                "after": group.after.satisfaction,
            }
            for group in summary.groups
        ],
        "over_capacity": [
            {"slot": slot, "cell": cell}
            for slot, cell in zip(
                solution.over_capacity[:_MOST_NODES, 0].tolist(),
                network.cell_labels[solution.over_capacity[:_MOST_NODES, 1]],
                strict=True,
            )
        ],
    }


def _state(state: DayState) -> Record:
    return {
        "peak_load": state.peak_load,
        "congested_nodes": state.congested,
        "nodes_over_capacity": state.over_capacity,
        "satisfaction_lost": state.lost,
    }
