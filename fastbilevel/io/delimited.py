"""CSV and its kin: find the separator and the header, then let polars read the wanted columns."""

import csv
from collections.abc import Mapping
from statistics import fmean

import polars as pl

from fastbilevel.io import quotes
from fastbilevel.io.columns import HEADER_ROWS, Request, header_index, locate, numbers
from fastbilevel.io.table import Table, first_line
from fastbilevel.io.text import ENCODING_FIX, UNDECODED, Content, as_utf8, head, holds
from fastbilevel.model.errors import InputError
from fastbilevel.model.wording import counted

_SEPARATORS = "\t;|,"
_SURPLUS = "surplus"


def read_delimited(name: str, content: Content, request: Request) -> Table:
    content = as_utf8(name, content, request.encoding, utf8_first=not request.is_log)
    separator, skip, header = _layout(name, content, request)
    positions = locate(name, header, request)
    wanted = {key: pl.nth(position) for key, position in positions.items()}
    if not request.no_header:
        wanted[_SURPLUS] = pl.nth(len(header))
    first, lines, quote = skip + 1, None, '"' if holds(content, b'"') else None

    def read(lossy: bool) -> pl.DataFrame:
        rows = pl.scan_csv(
            content,
            has_header=False,
            separator=separator,
            quote_char=quote,
            skip_lines=skip,
            schema={f"field {index}": pl.String for index in range(len(header) + 1)},
            truncate_ragged_lines=True,
            missing_columns="insert",
            extra_columns="ignore",
            encoding="utf8-lossy" if lossy else "utf8",
            raise_if_empty=False,
            glob=False,
        ).select(**wanted)
        if _SURPLUS in wanted:
            rows = rows.with_columns(pl.col(_SURPLUS).str.strip_chars().str.len_bytes() > 0)
        return rows.collect()

    try:
        if quote and not quotes.is_regular(content, separator, skip):
            content, lines = quotes.repair(name, content, separator, skip, len(header), request.remarks)
            skip = 0
        try:
            frame, lossy = read(lossy=False), False
        except pl.exceptions.ComputeError:
            frame, lossy = read(lossy=True), True
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"Cannot read {name} as a table: {first_line(error)}. Save it as CSV.") from error
    table = Table(name, frame.select(list(positions)), header, first, "line", separator, lines)
    for key in positions if lossy else ():
        undecoded = frame[key].str.contains(UNDECODED, literal=True)
        table.refuse(undecoded, key, f"The file is not UTF-8. {ENCODING_FIX}")
    if _SURPLUS in wanted and frame[_SURPLUS].any():
        # Free text is harmless only if every column in use comes before any column that could hold it.
        harmless = max(positions.values()) + 1 == len(positions) < len(header)
        _report_surplus(table, frame[_SURPLUS], harmless, request)
    return table


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.replace("\r", "")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _layout(name: str, content: Content, request: Request) -> tuple[str, int, list[str]]:
    """The separator, the number of lines before the rows, and the header: blank names if there is none."""
    lines = head(content).decode("utf-8-sig", "replace").split("\n", HEADER_ROWS)[:HEADER_ROWS]
    if not any(line.strip() for line in lines):
        raise InputError(f"{name} is empty. Give a table with a header and rows.")
    split = {separator: [_fields(line, separator) for line in lines] for separator in _SEPARATORS}
    if request.no_header:
        needed = max(numbers(request).values()) + 1
        separator = _separator_by_width(split, needed)
        return separator, 0, [""] * min(max(map(len, split[separator])), needed)
    candidates = [split[separator][line] for line in range(len(lines)) for separator in _SEPARATORS]
    index = header_index(candidates, request)
    line, choice = divmod(index, len(_SEPARATORS))
    header = candidates[index]
    while header and not header[-1].strip():
        header.pop()
    return _SEPARATORS[choice], line + 1, header


def _separator_by_width(split: Mapping[str, list[list[str]]], needed: int) -> str:
    """Of those that give most rows their columns, the one that does so soonest: others are in free text."""
    full = {mark: [row for row in rows if len(row) >= needed] for mark, rows in split.items()}
    most = max(map(len, full.values()))
    if not most:
        return max(split, key=lambda mark: sum(map(len, split[mark])))
    return min(
        (mark for mark, rows in full.items() if len(rows) >= 0.75 * most),
        key=lambda mark: fmean(len("".join(row[: needed - 1])) for row in full[mark]),
    )


def _report_surplus(table: Table, surplus: pl.Series, harmless: bool, request: Request) -> None:
    place = table.place(surplus.arg_true()[0])
    fix = f"Put quotation marks round any value that holds {table.separator!r}."
    if not request.is_log:
        raise InputError(f"{place}, has more fields than the header. {fix}")
    found = f"Fields past the header's last column are ignored in {counted(int(surplus.sum()), 'row')}"
    if not harmless:
        request.remarks.warnings.append(
            f"{found} (first at {place}), so a value may be cut or shifted, "
            f"unless they come from free text after the columns in use. {fix}"
        )
    else:
        request.remarks.notes.append(f"{found} (first at {place}).")
