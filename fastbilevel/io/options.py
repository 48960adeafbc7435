"""Check the options of a log that need no file."""

from numbers import Integral
from typing import Any

from fastbilevel.io.columns import Column
from fastbilevel.io.messages import flag
from fastbilevel.model import checks
from fastbilevel.model.errors import InputError


def log_columns(
    customer: Any = "customer",
    time: Any = "time",
    cell: Any = "cell",
    application: Any = None,
    contract: Any = None,
    day_column: Any = None,
    slot_column: Any = None,
) -> list[Column]:
    """Named columns come first, so that they win a column that is also another's by default."""
    parts = cell.split(",") if isinstance(cell, str) else cell if isinstance(cell, list | tuple) else [cell]
    columns = [
        _column("customer", "customer", customer),
        _column("time", "time", time) if slot_column is None else _column("slot", "slot_column", slot_column),
        *(_column(f"cell{index}", "cell", name) for index, name in enumerate(parts or [cell])),
    ]
    if day_column is not None:
        columns.append(_column("day", "day_column", day_column))
    optional = {"application": application, "contract": contract}
    columns += [_column(key, key, name) for key, name in optional.items() if name is not None]
    return columns + [Column(key, key, key, required=False) for key, name in optional.items() if name is None]


def _column(key: str, keyword: str, name: Any) -> Column:
    if isinstance(name, bool) or not isinstance(name, str | Integral) or not str(name).strip():
        raise InputError(f"{flag(keyword)} is {name!r}. Give the name of a column, or its number from 1.")
    return Column(key, str(name).strip(), keyword, coded=key != "time")


def slot_length(minutes: Any) -> int:
    is_number = isinstance(minutes, Integral | float) and not isinstance(minutes, bool)
    if is_number and minutes in range(1, 1441) and 1440 % minutes == 0:
        return int(minutes)
    raise InputError(
        f"{flag('slot_minutes')} is {minutes!r}. Give a whole number that divides 1440, such as 15, 30 or 60."
    )


def shift_limit(shift: Any) -> int | None:
    """None for any shift."""
    if isinstance(shift, str) and shift.strip().lower() == "any":
        return None
    if isinstance(shift, str) and shift.strip().isdecimal() and len(shift) < 100:
        return int(shift)
    return checks.whole_number(f'{flag("max_shift")}, unless "any",', shift)
