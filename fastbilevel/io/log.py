"""A usage log as one Network a day."""

import logging
import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import polars as pl

from fastbilevel.io import limits
from fastbilevel.io.catalogue import Catalogue, make_catalogue, name_applications
from fastbilevel.io.cells import MAX_CAPACITY, Cells, default_threshold, read_cells
from fastbilevel.io.codes import MISSING, encode
from fastbilevel.io.columns import Column, Request
from fastbilevel.io.config import Config, names, read_config
from fastbilevel.io.containers import read_tables
from fastbilevel.io.messages import Remarks, counted, flag, listed, quoted
from fastbilevel.io.networks import Setting, build_network, peak_load
from fastbilevel.io.records import Clock, Records, read_records
from fastbilevel.io.stamps import check_time_format
from fastbilevel.io.text import check_encoding
from fastbilevel.io.times import check_zone, read_days, skipped_slots
from fastbilevel.io.visits import Visits, find_visits
from fastbilevel.model import checks
from fastbilevel.model.errors import InputError
from fastbilevel.model.network import Network

_Result = TypeVar("_Result")
_ROWS_FOR_THREADS = 200_000


@dataclass(frozen=True)
class Log:
    days: dict[str, Network]
    notes: list[str]  # the assumptions made
    warnings: list[str]
    rows: int  # of the whole log, with the skipped rows and without the blank ones
    skipped: int
    capacity_guessed: bool
    skipped_note: str | None = None  # the one of `notes` that tells of skipped rows


def read_log(
    source: Any,
    *,
    customer: str | int = "customer",
    time: str | int = "time",
    cell: str | int | Sequence[str | int] = "cell",
    application: str | int | None = None,
    contract: str | int | None = None,
    day_column: str | int | None = None,
    slot_column: str | int | None = None,
    slot_minutes: int = 60,
    timezone: str | None = None,
    day: Any = None,
    flexible: str | Sequence[str] | None = None,
    max_shift: int | str = 1,
    cells: Any = None,
    capacity: int | None = None,
    config: Any = None,
    encoding: str | None = None,
    no_header: bool = False,
    time_format: str | None = None,
) -> dict[str, Network]:
    """Read a usage log into one Network a day, in order, under keys such as "2018-10-03" or "2".

    Skipped rows and doubtful input raise warnings. Other assumptions go to the "fastbilevel" logger as INFO.

    Args:
        source: a path, a pandas or polars frame, or a list of them. Files are CSV or TSV (compressed too),
            Parquet or workbooks.
        customer, time: their columns.
        cell: its column, or several that make up a cell: a list, or names with commas between.
        application, contract: their columns. By default those of that name, if the log has them.
        day_column: a column of dates or day numbers, for times that have no date.
        slot_column: a column of slot numbers from 0, in place of `time`.
        slot_minutes: the length of a slot, which divides a day.
        timezone: the network's zone, to which Unix times and times with an offset are converted.
        day: the one day to return. The cells and a guessed capacity still come from the whole log.
        flexible: the applications that respond to discounts. By default, download.
        max_shift: how many slots a request may move, or "any".
        cells: a file or frame with the columns cell, capacity and, if wanted, threshold.
        capacity: one capacity for all cells. With neither, it is the highest load seen at any node.
        config: a TOML file, or a mapping, of contracts, real-time applications and preference levels.
        encoding: of text that is neither UTF-8 nor UTF-16.
        no_header: whether the log has no header, so that columns go by number from 1.
        time_format: a strftime pattern, or day-first, month-first, year-first, seconds, milliseconds or
            spreadsheet, for times that do not show their form.
    """
    log = load_log(**locals())
    for note in log.notes:
        logging.getLogger("fastbilevel").info(note)
    for message in filter(None, [log.skipped_note, *log.warnings]):
        warnings.warn(message, stacklevel=2)
    return log.days


def load_log(
    source: Any,
    *,
    slot_minutes: int = 60,
    timezone: str | None = None,
    day: Any = None,
    flexible: str | Sequence[str] | None = None,
    max_shift: int | str = 1,
    cells: Any = None,
    capacity: int | None = None,
    config: Any = None,
    encoding: str | None = None,
    no_header: bool = False,
    time_format: str | None = None,
    **column_names: Any,
) -> Log:
    """`read_log`, with the same keywords, and with its notes and warnings returned."""
    remarks, columns = Remarks(), _columns(**column_names)
    check_encoding(encoding)
    check_time_format(time_format)
    clock = Clock(_slot_minutes(slot_minutes), check_zone(timezone), time_format)
    shift, wanted = _max_shift(max_shift), names("--flexible", () if flexible is None else flexible)
    if capacity is not None:
        if cells is not None:
            raise InputError("--cells and --capacity both set capacities. Give only one of them.")
        capacity = min(checks.whole_number("--capacity", capacity), MAX_CAPACITY)
    settings = read_config(config, encoding)
    parts = [column.name for column in columns if column.keyword == "cell"]
    sizes = None if cells is None else read_cells(cells, parts, encoding, remarks)
    real = [] if sizes is None else sizes.frame.filter(pl.col("cell").is_in(MISSING))["cell"].to_list()

    request = Request(columns, remarks, encoding, bool(no_header), is_log=True)
    records = read_records(read_tables(source, "log", request), clock, real, remarks)
    if records.skipped_note:
        remarks.notes.append(records.skipped_note)
    days = _networks(
        records, clock, day, wanted, shift, capacity if sizes is None else sizes, settings, remarks
    )
    return Log(
        days=days,
        notes=list(dict.fromkeys(remarks.notes)),
        warnings=list(dict.fromkeys(remarks.warnings)),
        rows=records.slot.size + records.skipped,
        skipped=records.skipped,
        capacity_guessed=sizes is None and capacity is None,
        skipped_note=records.skipped_note,
    )


def _columns(
    customer: Any = "customer",
    time: Any = "time",
    cell: Any = "cell",
    application: Any = None,
    contract: Any = None,
    day_column: Any = None,
    slot_column: Any = None,
) -> list[Column]:
    def column(key: str, keyword: str, name: Any) -> Column:
        if isinstance(name, bool) or not isinstance(name, str | Integral) or not str(name).strip():
            raise InputError(f"{flag(keyword)} is {name!r}. Give the name of a column, or its number from 1.")
        return Column(key, str(name).strip(), keyword, coded=key != "time")

    parts = cell.split(",") if isinstance(cell, str) else cell if isinstance(cell, list | tuple) else [cell]
    columns = [column("customer", "customer", customer)]
    columns += [column(f"cell{index}", "cell", name) for index, name in enumerate(parts or [cell])]
    columns.append(
        column("time", "time", time) if slot_column is None else column("slot", "slot_column", slot_column)
    )
    if day_column is not None:
        columns.append(column("day", "day_column", day_column))
    optional = {"application": application, "contract": contract}
    columns += [column(key, key, name) for key, name in optional.items() if name is not None]
    return columns + [Column(key, key, key, required=False) for key, name in optional.items() if name is None]


def _slot_minutes(minutes: Any) -> int:
    if isinstance(minutes, Integral | float) and minutes is not True and minutes in range(1, 1441):
        if 1440 % int(minutes) == 0:
            return int(minutes)
    raise InputError(
        f"{flag('slot_minutes')} is {minutes!r}. Give a whole number that divides 1440, such as 15, 30 or 60."
    )


def _max_shift(shift: Any) -> int | None:
    if isinstance(shift, str) and shift.strip().lower() == "any":
        return None
    if isinstance(shift, str) and shift.strip().isdecimal() and len(shift) < 100:
        return int(shift)
    return checks.whole_number(f'{flag("max_shift")}, unless "any",', shift)


def _chosen_days(labels: pl.Series, day: Any) -> list[int]:
    if day is None:
        return list(range(len(labels)))
    known, written = labels.to_list(), str(day).encode(errors="replace").decode()
    if written not in known:
        written = next(iter(read_days(encode(pl.Series([written])), None, Remarks()).labels), "")
    if written not in known:
        raise InputError(
            f"--day is {quoted(day)}, but the log has only {listed(known, 10)}. Give one of those."
        )
    return [known.index(written)]


def _networks(
    records: Records,
    clock: Clock,
    day: Any,
    flexible: tuple[str, ...],
    max_shift: int | None,
    sizes: Cells | int | None,
    config: Config,
    remarks: Remarks,
) -> dict[str, Network]:
    rows, days, cells = records.slot.size, records.day.labels, len(records.cell.labels)
    application = name_applications(records.application, rows, remarks)
    applications = len(application.labels)
    limits.check_extent(rows, len(days), clock.slots, cells, applications)
    if cells > max(100, 0.9 * rows):
        remarks.warnings.append(
            f"The log has {cells:,} cells in {rows:,} rows. Check that --cell names the cell."
        )
    chosen = _chosen_days(days, day)
    catalogue, contract = make_catalogue(
        application.labels.to_list(), flexible, records.contract, config, remarks
    )
    loads = len(chosen) * clock.slots * cells * applications * len(catalogue.contracts)
    limits.check_tables(loads, 0)
    if isinstance(sizes, Cells):
        threshold, capacity = sizes.limits(records.cell.labels)

    place = records.cell.codes * np.int32(applications) + application.codes
    rows_of = _rows_by_day(records.day.codes, len(days))

    def visit(index: int) -> Visits:
        own = rows_of[index]
        columns = (records.customer.codes, records.slot, records.moment, place)
        customer, slot, moment, where = (column[own] for column in columns)
        contracts = None if contract is None else contract[own]
        return find_visits(customer, slot, moment, where, contracts, clock.slots, applications)

    visits = _by_day(visit, range(len(days)) if sizes is None else chosen, rows)
    customers = sum(visits[index].customers.size for index in chosen)
    limits.check_tables(loads, customers * clock.slots * len(catalogue.flexible))
    if sizes is None:
        sizes = max(peak_load(found, cells) for found in visits.values())
        remarks.notes.append(
            f"The capacity of {sizes:,} for every cell is a guess: it is the highest load in any cell and slot "
            "of the log. Give real ones with --cells or --capacity."
        )
    if not isinstance(sizes, Cells):
        capacity = np.full(cells, sizes)
        threshold = default_threshold(capacity)
    if contract is not None:
        _note_contracts([visits[index] for index in chosen], catalogue, remarks)
    setting = Setting(
        catalogue,
        records.customer.labels,
        records.cell.labels.to_list(),
        threshold,
        capacity,
        clock.slot_minutes,
        max_shift,
        config.levels,
    )
    skipped = dict(
        zip(
            chosen, skipped_slots(days.gather(chosen), clock.slot_minutes, records.zone, remarks), strict=True
        )
    )
    networks = _by_day(lambda index: build_network(visits.pop(index), setting, skipped[index]), chosen, rows)
    return {days[index]: network for index, network in networks.items()}


def _rows_by_day(day: np.ndarray, days: int) -> Sequence[np.ndarray | slice]:
    if days == 1:
        return [slice(None)]
    ends = np.cumsum(np.bincount(day, minlength=days))
    if (day[1:] >= day[:-1]).all():
        return [slice(start, stop) for start, stop in zip([0, *ends[:-1]], ends, strict=True)]
    narrow = day.astype(np.min_scalar_type(days))  # which sorts by radix
    return np.split(np.argsort(narrow, kind="stable"), ends[:-1])


def _by_day(work: Callable[[int], _Result], days: Sequence[int], rows: int) -> dict[int, _Result]:
    """NumPy lets go of the interpreter, so the days of a large log share the cores."""
    if rows < _ROWS_FOR_THREADS or len(days) == 1:
        return {day: work(day) for day in days}
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        return dict(zip(days, pool.map(work, days), strict=True))


def _note_contracts(days: Sequence[Visits], catalogue: Catalogue, remarks: Remarks) -> None:
    if lacking := sum(int((visits.contract_of < 0).sum()) for visits in days):
        name = catalogue.contracts[catalogue.default_contract].name
        remarks.notes.append(
            f"No row gives the contract in {counted(lacking, 'customer-day')}: it is taken as {name}."
        )
    if torn := sum(visits.conflicts for visits in days):
        remarks.warnings.append(
            f"Rows give several contracts in {counted(torn, 'customer-day')}: the one with the most rows is used."
        )
