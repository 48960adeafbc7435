"""A log's rows as integer arrays, without the dirty ones."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from fastbilevel.io.codes import Coded, clean, combine, distinct, encode, is_not_ascii
from fastbilevel.io.columns import folded
from fastbilevel.io.limits import too_many_skipped
from fastbilevel.io.messages import SHOWN, Remarks, flag, listed, quoted
from fastbilevel.io.stamps import FORMAT_FLAG
from fastbilevel.io.stretches import computed, together
from fastbilevel.io.table import Table
from fastbilevel.io.times import Times, date_labels, local_times, read_days
from fastbilevel.model.errors import InputError
from fastbilevel.model.wording import counted

_NAMES = ("application", "contract")
_ROUNDED_ID = r"^\d(?:[.,]\d+)?[Ee]\+[1-9]\d$"


@dataclass(frozen=True)
class Clock:
    """How times become slots."""

    slot_minutes: int
    zone: str | None
    time_format: str | None

    @property
    def slots(self) -> int:
        return 1440 // self.slot_minutes


@dataclass(frozen=True)
class Records:
    """Every array has one entry for each row that is kept. Labels are in order, and all of them occur."""

    day: Coded
    slot: np.ndarray  # int32
    moment: np.ndarray  # int32: milliseconds into the slot
    customer: Coded
    cell: Coded
    application: Coded | None
    contract: Coded | None
    zone: str | None
    skipped: int
    skipped_note: str | None


class _Rows:
    """The rows of several tables, end to end."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = [table for table in tables if table.frame.height] or tables[:1]
        frames = [table.frame for table in self.tables]
        if len({frame.schema.get("time") for frame in frames}) > 1:
            frames = [frame.with_columns(_written(frame["time"])) for frame in frames]
        self.frame = pl.concat(frames, rechunk=False)
        self.ends = np.cumsum([frame.height for frame in frames])

    def places(self, rows: np.ndarray) -> str:
        """The first few of these rows, as their user numbers them."""
        numbers: dict[int, list[str]] = {}
        for row in rows[:SHOWN]:
            index = int(np.searchsorted(self.ends, row, side="right"))
            table = self.tables[index]
            numbers.setdefault(index, []).append(
                str(table.number(row - self.ends[index] + table.frame.height))
            )
        return "; ".join(
            f"{self.tables[index].name}, {self.tables[index].unit}{'s' * (len(found) > 1)} {', '.join(found)}"
            for index, found in numbers.items()
        ) + (" and more" if rows.size > SHOWN else "")

    def refuse(self, key: str, column: Coded, bad_labels: pl.Series, fix: str) -> None:
        """Raise for the first row with one of these labels."""
        if bad_labels.any():
            row = np.flatnonzero(np.append(bad_labels.fill_null(False).to_numpy(), False)[column.codes])[:1]
            raise InputError(
                f"{self.places(row)}: the {key} is {quoted(column.labels[int(column.codes[row[0]])])}. {fix}"
            )


def read_records(
    tables: Sequence[Table], clock: Clock, known_cells: Collection[str], remarks: Remarks
) -> Records:
    """`known_cells` are real even if they look like a marker of a missing value, as NA does."""
    rows = _Rows(tables)
    frame = rows.frame
    keys = [key for key in frame.columns if key == "customer" or key.startswith("cell")]
    coders = {key: partial(encode, frame[key], real=() if key == "customer" else known_cells) for key in keys}
    coders |= {key: partial(encode, frame[key], any_case=True) for key in _NAMES if key in frame}

    def read_times() -> Times:
        if "slot" in frame:
            return _slot_numbers(rows, clock)
        return local_times(frame["time"], clock.time_format, clock.zone, remarks)

    times, *columns = together(frame.height, read_times, *coders.values())
    coded = dict(zip(coders, columns, strict=True))
    ids = {key: _checked_ids(rows, key, coded[key], remarks) for key in keys}
    valid = {key: column.codes >= 0 for key, column in ids.items()}
    valid["slot" if "slot" in frame else "time"] = times.valid
    if "day" in frame:
        day = read_days(encode(frame["day"]), clock.time_format, remarks)
        valid["day"] = day.codes >= 0
    kept, skipped, note = _sift(rows, valid)
    remarks.notes += [note] if note else []
    day = day.keep(kept) if "day" in frame else _days_of(times, kept, tables, remarks)
    of_day, length = times.of_day[kept], np.int32(clock.slot_minutes * 60_000)
    slot = computed(lambda part: of_day[part] // length, of_day.size, np.int32)

    def names(key: str) -> Coded | None:
        return coded[key].keep(kept) if key in coded else None

    return Records(
        day=day,
        slot=slot,
        moment=computed(lambda part: of_day[part] - slot[part] * length, slot.size, np.int32),
        customer=ids.pop("customer").keep(kept),
        cell=combine([part.keep(kept) for part in ids.values()]),
        application=names("application"),
        contract=names("contract"),
        zone=times.zone,
        skipped=skipped,
        skipped_note=note,
    )


def _checked_ids(rows: _Rows, key: str, ids: Coded, remarks: Remarks) -> Coded:
    fix = "A spreadsheet has rounded it, so different ids may have merged. Export the column as text."
    rows.refuse(key.rstrip("0123456789"), ids, ids.labels.str.contains(_ROUNDED_ID), fix)
    # As from two exports, of which one took the ids for numbers or typed them on another keyboard.
    odd = ids.labels.filter(ids.labels.str.ends_with(".0") | is_not_ascii(ids.labels))
    plain = odd.str.normalize("NFKC").str.strip_suffix(".0")
    if len(odd) and (twins := (plain != odd) & plain.is_in(ids.labels.implode())).any():
        remarks.warnings.append(
            f"The ids {quoted(odd.filter(twins)[0])} and {quoted(plain.filter(twins)[0])} are kept apart, as "
            "ids are text. If they are the same, write them one way."
        )
    return ids


def _slot_numbers(rows: _Rows, clock: Clock) -> Times:
    column = encode(rows.frame["slot"])
    numbers = column.labels.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)
    fix = (
        f"Slots of {clock.slot_minutes} minutes are whole numbers from 0 to {clock.slots - 1}. "
        f"Check {flag('slot_minutes')} and {flag('slot_column')}."
    )
    rows.refuse("slot", column, ~numbers.is_between(0, clock.slots - 1) | (numbers != numbers.floor()), fix)
    slot = np.append(numbers.fill_null(-1).to_numpy(), -1).astype(np.int32)[column.codes]
    return Times(slot >= 0, None, slot * np.int32(clock.slot_minutes * 60_000), clock.zone)


def _days_of(times: Times, kept: np.ndarray | slice, tables: Sequence[Table], remarks: Remarks) -> Coded:
    if times.date is not None:
        dates, codes = distinct(times.date[kept])
        labels = date_labels(dates)
        busiest = dates[np.argmax(np.bincount(codes))] if dates[-1] - dates[0] > 3700 else dates[0]
        if len(stray := labels.filter(pl.Series(np.abs(dates - busiest) > 3700))):
            remarks.warnings.append(f"These days are over ten years from the busiest one: {listed(stray)}.")
        return Coded(codes, labels)
    for title in tables[0].header:
        if folded(title) in ("day", "date"):
            raise InputError(
                f"The times of {tables[0].name} have no date, but it has a column {quoted(title)}. "
                f"Name that column with {flag('day_column')}, so that days are kept apart."
            )
    message = f"The times have no date, so all rows make one day, named 0. {flag('day_column')} splits them."
    (remarks.notes if len(tables) == 1 else remarks.warnings).append(message)
    return Coded(np.zeros(times.valid[kept].size, dtype=np.int32), pl.Series(["0"]))


def _sift(rows: _Rows, valid: Mapping[str, np.ndarray]) -> tuple[np.ndarray | slice, int, str | None]:
    """The rows to keep, how many are skipped, and a sentence on those. Blank rows count as neither."""
    good = np.logical_and.reduce(list(valid.values()))
    bad = np.flatnonzero(~good)
    content = pl.DataFrame([_written(column.gather(bad)) for column in rows.frame])
    dirty = bad[content.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()]
    total = good.size - bad.size + dirty.size
    if not total:
        raise InputError(f"{rows.tables[0].name} has no rows. Give a log with at least one.")
    if not dirty.size:
        return (good if bad.size else slice(None)), 0, None
    faults = {key: dirty[~flags[dirty]] for key, flags in valid.items()}
    reasons = []
    for key, found in faults.items():
        if found.size:
            written = _written(rows.frame[key].gather(found)).drop_nulls()
            example = f", such as {quoted(written[0])}" if len(written) else ""
            usable = "readable " if example else ""
            role = f"part {int(key[4:]) + 1} of the cell" if "cell1" in faults and "cell" in key else key
            reasons.append(f"{found.size:,} with no {usable}{role.removesuffix('0')}{example}")
    detail = f"({'; '.join(reasons)}): {rows.places(dirty)}."
    if too_many_skipped(dirty.size, total):
        worst = max(faults, key=lambda key: faults[key].size).rstrip("0123456789")
        fix = f"Check {flag(worst + '_column' if worst in ('day', 'slot') else worst)}"
        if worst == "time":
            fix += f", or set {FORMAT_FLAG} to a strftime pattern, seconds, milliseconds or spreadsheet"
        raise InputError(
            f"{dirty.size:,} of {counted(total, 'row')} cannot be used, which is too many to skip "
            f"{detail} {fix}."
        )
    return good, dirty.size, f"Skipped {dirty.size:,} of {counted(total, 'row')} {detail}"


def _written(column: pl.Series) -> pl.Series:
    return clean(column.dt.to_string() if column.dtype == pl.Duration else column)
