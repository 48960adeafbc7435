"""Read the wanted columns from files of any kind, told apart by their content, and from data frames."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fastbilevel.io.columns import HEADER_ROWS, MissingColumnError, Request, header_index, locate
from fastbilevel.io.delimited import read_delimited
from fastbilevel.io.messages import listed, quoted
from fastbilevel.io.table import Table, first_line
from fastbilevel.io.text import Content, head, open_file, path_name, whole
from fastbilevel.model.errors import InputError

_LIBRARY_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, UnicodeError)
_DIGITS_LOST = (
    "It is stored as a floating-point number, which has lost its last digits, so different ids may have "
    "merged. Load or export the column as text."
)


def read_tables(source: Any, what: str, request: Request) -> list[Table]:
    """One table for each file, sheet or frame."""
    sources = [source]
    if not (isinstance(source, str | bytes | Mapping) or _is_frame(source)) and hasattr(source, "__iter__"):
        sources = [source] if hasattr(source, "read") else list(source)
    if not sources:
        raise InputError(f"{what} is an empty list. Give at least one file.")
    tables = []
    for index, one in enumerate(sources):
        if _is_frame(one):
            name = f"the {what} frame" if len(sources) == 1 else f"frame {index} of the {what}"
            tables.append(_read_frame(name, one, request))
        else:
            tables += _read_file(path_name(one, f"The {what}"), request)
    for table in tables[1:]:
        for key in set(table.frame.columns) ^ set(tables[0].frame.columns):
            having, lacking = (table, tables[0]) if key in table.frame else (tables[0], table)
            raise InputError(
                f"{having.name} has the column {key!r} and {lacking.name} lacks it. Add it to both."
            )
    return tables


def _is_frame(source: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(source, (pl.DataFrame, pl.LazyFrame, *([pandas.DataFrame] if pandas else [])))


def _read_file(name: str, request: Request) -> list[Table]:
    content = open_file(name)
    start = head(content, 4)
    if start == b"PAR1":
        return [_read_frame(name, pl.scan_parquet(content, glob=False), request)]
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _read_workbook(name, content, request)
    return [read_delimited(name, content, request)]


def _read_frame(name: str, frame: Any, request: Request) -> Table:
    try:
        if isinstance(frame, pl.DataFrame | pl.LazyFrame):
            header = frame.collect_schema().names()
            positions = locate(name, header, request)
            columns = (
                frame.lazy().select(**{key: pl.nth(index) for key, index in positions.items()}).collect()
            )
        else:
            if not request.no_header and any(level not in (None, *frame) for level in frame.index.names):
                frame = frame.reset_index(allow_duplicates=True)
            header = [str(title) for title in frame.columns]
            positions = locate(name, header, request)
            columns = pl.DataFrame({key: _from_pandas(frame.iloc[:, at]) for key, at in positions.items()})
        return _typed(Table(name, columns, header, 0), request)
    except _LIBRARY_ERRORS as error:
        raise InputError(
            f"Cannot read {name}: {first_line(error)}. "
            "Check that it is whole, and holds text, numbers or times."
        ) from error


def _from_pandas(column: Any) -> pl.Series:
    try:
        series = pl.from_pandas(column)
        if isinstance(series, pl.Series) and series.dtype != pl.Object:
            return series
    except (ImportError, TypeError, ValueError, OverflowError, NotImplementedError, *_LIBRARY_ERRORS):
        pass  # mixed types, a zone that polars lacks, or no pyarrow: text holds them all
    text = pl.Series(column.astype(object).map(str).tolist(), dtype=pl.String)
    return text.set(pl.Series(column.isna().to_numpy(dtype=bool)), None)


def _typed(table: Table, request: Request) -> Table:
    """Turn the coded columns into the text that a CSV of them would hold."""
    columns, coded = [], {column.key for column in request.columns if column.coded}
    for column in table.frame:
        is_span = column.dtype == pl.Duration and column.name != "time"
        if column.dtype.is_nested() or column.dtype == pl.Object or is_span:
            raise InputError(
                f"{table.name}: the {column.name} column holds {column.dtype}. Give text, numbers or times."
            )
        if column.dtype in (pl.Datetime, pl.Date):  # polars cannot print a year far outside these
            column = column.set(~column.dt.year().is_between(1, 9999).fill_null(False), None)
        if column.name in coded:
            if column.dtype.is_float():
                exact = 2**53 if column.dtype == pl.Float64 else 2**24
                table.refuse(column.fill_nan(None).abs() >= exact, column.name, _DIGITS_LOST)
                column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
            column = column.cast(pl.String)
        elif column.dtype == pl.Binary:
            column = column.cast(pl.String)
        columns.append(column)
    return replace(table, frame=pl.DataFrame(columns))


def _read_workbook(name: str, content: Content, request: Request) -> list[Table]:
    """Every visible sheet that has the columns."""
    import fastexcel

    tables, faults = [], []
    try:
        book = fastexcel.read_excel(whole(content))
        for title in book.sheet_names:
            sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible != "visible" or not sheet.height or not sheet.width:
                continue

            def typed(skip: int, title: str = title) -> pl.DataFrame:
                options: dict[str, Any] = {"header_row": None, "schema_sample_rows": None}
                return pl.DataFrame(book.load_sheet(title, skip_rows=skip, **options))

            place = name if len(book.sheet_names) == 1 else f"{name}, sheet {quoted(title)}"
            try:
                tables.append(_typed(_read_sheet(place, pl.DataFrame(sheet), typed, request), request))
            except MissingColumnError as fault:
                faults.append((title, fault))
    except (fastexcel.FastExcelError, *_LIBRARY_ERRORS) as error:
        raise InputError(
            f"Cannot read the workbook {name}: {first_line(error)}. Save it again, or as CSV."
        ) from error
    if not tables:
        raise faults[0][1] if faults else InputError(f"{name} is empty. Give a table with a header and rows.")
    if faults:
        others = listed([title for title, _ in faults])
        request.remarks.notes.append(f"These sheets of {name} lack the columns and are not read: {others}.")
    if len(tables) > 1:
        request.remarks.warnings.append(
            f"{len(tables)} sheets of {name} have the columns, and all are read. Hide any that is not wanted."
        )
    return tables


def _read_sheet(
    name: str, cells: pl.DataFrame, typed: Callable[[int], pl.DataFrame], request: Request
) -> Table:
    rows: Sequence[Sequence[str]] = cells.head(HEADER_ROWS).fill_null("").rows()
    skip = 0 if request.no_header else header_index(rows, request) + 1
    header = rows[skip - 1] if skip else [""] * cells.width
    positions = locate(name, header, request)
    frame = cells.slice(skip).select(**{key: pl.nth(index) for key, index in positions.items()})
    table = Table(name, frame, header, skip + 1)
    for column in request.columns:
        if column.coded and column.key in frame:
            # A workbook keeps 15 digits of a number, and all the digits of a text.
            long = frame[column.key].str.contains("^[0-9]{16,}$")
            if long.any() and typed(skip).dtypes[positions[column.key]].is_numeric():
                table.refuse(long, column.key, _DIGITS_LOST)
    return table
