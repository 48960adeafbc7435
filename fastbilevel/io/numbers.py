"""Numbers in the cells and discounts files, with a decimal point or a decimal comma."""

import polars as pl

from fastbilevel.io.codes import clean
from fastbilevel.io.table import Table

_GROUPED = r"^[+-]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is a thousand times 1.234, or the other way round


def read_numbers(table: Table, key: str, *, whole: bool = False) -> pl.Series:
    """A column of finite numbers from 0 upwards, with null where it is empty."""
    fix = f"Give a {'whole' if whole else 'finite'} number from 0 upwards."
    column = table.frame[key]
    if column.dtype.is_numeric():
        values, given = column.cast(pl.Float64).fill_nan(None), column.cast(pl.Float64).is_not_nan()
    else:
        text = clean(column)
        decimal = _decimal_mark(table, key, text, whole)
        group = ("," if decimal == "." else ".") + " '\u2019\xa0\u202f"
        grouped = text.str.contains(_GROUPED.format(group=group, decimal=decimal)).fill_null(False)
        if grouped.any():
            text = text.str.replace_all(f"[{group}]", "").zip_with(grouped, text)
        values = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        given = text.is_not_null()
    valid = values.is_finite() & (values >= 0)
    if whole:
        valid &= values == values.floor()
    table.refuse(given & ~valid.fill_null(False), key, fix)
    return values


def _decimal_mark(table: Table, key: str, text: pl.Series, whole: bool) -> str:
    """The mark that the column's other values show, or else the one that goes with its separator."""
    either = text.str.contains(_EITHER).fill_null(False)
    clear = text.filter(~either)
    point = clear.str.contains(r"^[^.]*\.[^.,]*$|,\d{3},").any()
    comma = clear.str.contains(r"^[^,]*,[^.,]*$|\.\d{3}\.").any()
    if point != comma:
        return "." if point else ","
    usual = "," if table.separator == ";" else "."
    unsure = either if whole or point else either & ~text.str.contains(usual, literal=True)
    table.refuse(
        unsure,
        key,
        "Its mark could set off decimals or thousands. Write the number with no thousands mark, and with "
        "more or fewer than three decimals.",
    )
    return usual
