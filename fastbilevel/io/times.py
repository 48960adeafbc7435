"""Give each row its day and slot, on the local clock."""

import re
import zoneinfo
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fastbilevel.io.codes import Coded, distinct
from fastbilevel.io.layouts import ORDERS
from fastbilevel.io.messages import Remarks, flag, listed, quoted, suggestion
from fastbilevel.io.stamps import DAY, Kind, Stamps, parse_times
from fastbilevel.io.stretches import computed
from fastbilevel.model.errors import InputError

_MINUTE = 60_000
_BEFORE_SPREADSHEETS = -25_567 * DAY  # a workbook puts a bare time of day just before 1900


@dataclass(frozen=True)
class Times:
    valid: np.ndarray  # bool (rows,)
    date: np.ndarray | None  # int32 (rows,) days since 1970, or None if the times have no date
    of_day: np.ndarray  # int32 (rows,) milliseconds since midnight
    zone: str | None = None  # the clock's zone, if it is known


def check_zone(timezone: object) -> str | None:
    if timezone is None:
        return None
    name = str(timezone)
    try:
        if name and pl.Series([0], dtype=pl.Datetime("ms", "UTC")).dt.convert_time_zone(name).len():
            return name
    except (pl.exceptions.PolarsError, ValueError):
        pass
    raise InputError(
        f"--timezone is {quoted(name)}, which is not a known zone."
        f"{suggestion(name, zoneinfo.available_timezones())} Give a name such as Europe/Paris or UTC."
    )


def local_times(column: pl.Series, time_format: str | None, zone: str | None, remarks: Remarks) -> Times:
    """Times with an offset move to `zone`, if one is given. Times without are on the local clock already."""
    stamps = parse_times(column, time_format, remarks)
    clock, valid = stamps.clock, stamps.kind != np.int8(Kind.UNREAD)
    if clock.size and clock.min() < _BEFORE_SPREADSHEETS:
        stamps.kind[(clock < _BEFORE_SPREADSHEETS) & (clock >= _BEFORE_SPREADSHEETS - 2 * DAY)] = (
            Kind.TIME_OF_DAY
        )
    count = {kind: np.count_nonzero(stamps.kind == np.int8(kind)) for kind in Kind}
    dated = count[Kind.LOCAL] + count[Kind.ABSOLUTE]
    if count[Kind.DATE] > dated + count[Kind.TIME_OF_DAY]:
        raise InputError(
            f"The time {quoted(column[int(np.argmax(stamps.kind == Kind.DATE))])} is a date with no time of "
            f"day. Name the dates with {flag('day_column')}, and the times with --time or "
            f"{flag('slot_column')}."
        )
    undated = count[Kind.TIME_OF_DAY] > dated
    if undated or count[Kind.TIME_OF_DAY]:
        valid &= (stamps.kind == Kind.TIME_OF_DAY) == undated
    zone = zone or getattr(column.dtype, "time_zone", None)
    if count[Kind.ABSOLUTE] and zone is not None:
        clock = _in_zone(stamps, zone)
        if count[Kind.LOCAL] or zone == "UTC":
            remarks.notes.append(f"Days and slots follow the clock in {zone}.")
    elif count[Kind.ABSOLUTE]:
        _check_one_clock(stamps, bool(count[Kind.LOCAL]), remarks)
    date = computed(lambda part: clock[part] // DAY, clock.size, np.int32)
    of_day = computed(lambda part: clock[part] - date[part] * np.int64(DAY), clock.size, np.int32)
    if dated > 1 and not of_day.any():
        remarks.warnings.append("Every time is midnight. Check that --time names a column with times of day.")
    return Times(valid, None if undated else date, of_day, zone)


def _in_zone(stamps: Stamps, zone: str) -> np.ndarray:
    instant = stamps.clock - stamps.offset * np.int64(_MINUTE) if stamps.offset.any() else stamps.clock
    minutes, index = distinct(instant // _MINUTE)
    utc = pl.Series(minutes * _MINUTE).cast(pl.Datetime("ms", "UTC"))
    ahead = utc.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("ms") - utc.dt.epoch("ms")
    return np.where(stamps.kind == Kind.ABSOLUTE, instant + ahead.to_numpy()[index], stamps.clock)


def _check_one_clock(stamps: Stamps, some_local: bool, remarks: Remarks) -> None:
    """With no zone given, times are taken as written, which needs them all to come from one clock."""
    fix = "Name the network's zone with --timezone, such as Europe/Paris."
    if some_local:
        raise InputError(f"Some times have an offset from UTC or are Unix times, and others are not. {fix}")
    absolute = stamps.kind == Kind.ABSOLUTE
    offset = stamps.offset[absolute]
    low, high = int(offset.min()), int(offset.max())
    if low != high:
        instant = pl.col("clock") - pl.col("offset").cast(pl.Int64) * _MINUTE
        spans = (
            pl.DataFrame({"clock": stamps.clock[absolute], "offset": offset})
            .group_by(pl.col("clock") // DAY, "offset")
            .agg(start=instant.min(), stop=instant.max())
            .sort("start")
        )
        if high - low > 60 or (spans["start"] <= spans["stop"].shift()).any():
            raise InputError(f"The times mix offsets from {_utc(low)} to {_utc(high)}. {fix}")
    clock = _utc(low) if low == high else f"{_utc(low)} and {_utc(high)}, as written"
    remarks.notes.append(f"Days and slots follow the clock at {clock}. Give --timezone for another zone.")


def _utc(offset: int) -> str:
    return f"UTC{'-' if offset < 0 else '+'}{abs(offset) // 60:02}:{abs(offset) % 60:02}" if offset else "UTC"


def date_labels(dates: np.ndarray) -> pl.Series:
    return pl.Series(dates.astype("datetime64[D]").astype(str).tolist(), dtype=pl.String)


def read_days(days: Coded, time_format: str | None, remarks: Remarks) -> Coded:
    """A day column as numbers, dates or names, whichever most rows have, in order and spelled one way."""
    rows = pl.Series(np.bincount(days.codes + 1, minlength=len(days.labels) + 1)[1:])
    numbers = days.labels.str.replace(r"[.,]0+$", "").cast(pl.Int64, strict=False)
    if 2 * rows.filter(numbers.is_not_null()).sum() > rows.sum():
        numbered = days.relabel(numbers)
        return replace(numbered, labels=numbered.labels.cast(pl.String))
    if time_format is not None and (first := re.search("%-?([dmy])", time_format)):
        time_format = ORDERS["dmy".index(first[1])]
    stamps = parse_times(days.labels, time_format if time_format in ORDERS else None, remarks)
    is_date = pl.Series((stamps.kind != Kind.UNREAD) & (stamps.kind != Kind.TIME_OF_DAY))
    if 2 * rows.filter(is_date).sum() > rows.sum():
        dated = days.relabel(pl.Series(stamps.clock // DAY).set(~is_date, None))
        return replace(dated, labels=date_labels(dated.labels.to_numpy()))
    return days


def skipped_slots(days: pl.Series, slot_minutes: int, zone: str | None, remarks: Remarks) -> np.ndarray:
    """(days, slots) flags of the slots that the clocks jump over. Notes the days on which they change."""
    slots, length = 1440 // slot_minutes, slot_minutes * _MINUTE
    if zone is None:
        return np.zeros((len(days), slots), dtype=bool)
    midnight = days.str.to_date("%Y-%m-%d", strict=False).dt.epoch("ms").fill_null(0).to_numpy()
    start = (midnight[:, None] + np.arange(slots) * length).ravel()

    def unreal(clock: np.ndarray, ambiguous: str) -> np.ndarray:
        naive = pl.Series(clock).cast(pl.Datetime("ms"))
        zoned = naive.dt.replace_time_zone(zone, ambiguous=pl.Series([ambiguous]), non_existent="null")
        return zoned.is_null().to_numpy().reshape(len(days), slots)

    absent = unreal(start, "earliest")
    skipped = absent & unreal(start + length - 1, "earliest")
    for flags, change in (
        (skipped, "forward on {}: no request moves into the time that is skipped"),
        (unreal(start, "null") & ~absent, "back on {}: both passes of the repeated time share their slots"),
    ):
        if flags.any():
            remarks.notes.append(f"The clocks go {change.format(listed(days.filter(flags.any(axis=1))))}.")
    return skipped
