"""The CSV files: UTF-8, with numbers in full and labels that a spreadsheet keeps as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO

import polars as pl

from fastbilevel.io.labels import protect
from fastbilevel.model.network import Network
from fastbilevel.model.solution import Solution
from fastbilevel.output.folder import Writer


def plan_tables(days: Mapping[str, Solution]) -> dict[str, Writer]:
    """discounts.csv, load.csv and moves.csv. Each day's rows are made only as they are written."""
    return {
        "discounts.csv": discount_table(
            (day, solution.discount_frame(), _network(solution)) for day, solution in days.items()
        ),
        "load.csv": load_table(days),
        "moves.csv": _by_day((day, solution.move_frame()) for day, solution in days.items()),
    }


def discount_table(days: Iterable[tuple[str, pl.DataFrame, Network]]) -> Writer:
    """Every row says how long its slot is, so that it cannot be applied to slots of another length."""
    return _by_day(
        (day, frame.with_columns(slot_minutes=pl.lit(_whole_if_so(network.slot_minutes))))
        for day, frame, network in days
    )


def load_table(days: Mapping[str, Solution]) -> Writer:
    return _by_day((day, solution.load_frame()) for day, solution in days.items())


def row_table(rows: Sequence[Mapping[str, Any]]) -> Writer:
    """One line for each of some records that have the same keys."""
    return lambda file: _write(pl.DataFrame(rows, infer_schema_length=None), file)


def _by_day(frames: Iterable[tuple[str, pl.DataFrame]]) -> Writer:
    def write(file: BinaryIO) -> None:
        for position, (day, frame) in enumerate(frames):
            dated = frame.with_columns(day=pl.lit(day, dtype=pl.String)).select("day", *frame.columns)
            _write(dated, file, header=position == 0)

    return write


def _write(frame: pl.DataFrame, file: BinaryIO, header: bool = True) -> None:
    labels = [protect(pl.col(name)).alias(name) for name, kind in frame.schema.items() if kind == pl.String]
    frame.with_columns(labels).write_csv(file, include_header=header)


def _network(solution: Solution) -> Network:
    assert isinstance(solution.model, Network)
    return solution.model


def _whole_if_so(number: float) -> float:
    return int(number) if number == int(number) else number
