"""Stray quotation marks in delimited text.

Polars takes every quotation mark to open or close a field, so two stray ones would hide the rows between.
"""

import re

import numpy as np
import polars as pl

from fastbilevel.io.messages import Remarks
from fastbilevel.io.text import Content, whole


def is_regular(content: Content, separator: str, skip: int) -> bool:
    """Whether every line after the first `skip` is whole fields, each either quoted or free of quotes."""
    mark = f"\\x{ord(separator):02x}"
    field = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    lines = pl.scan_csv(
        content,
        has_header=False,
        separator="\0",
        quote_char=None,
        skip_lines=skip,
        schema={"line": pl.String},
        truncate_ragged_lines=False,
        encoding="utf8-lossy",
        raise_if_empty=False,
        glob=False,
    )
    regular = pl.col("line").str.contains(f"^{field}(?:{mark}{field})*\r?$").all()
    try:
        return bool(lines.select(regular).collect().item())
    except pl.exceptions.PolarsError:  # a zero byte has split a line
        return False


def repair(
    name: str, content: Content, separator: str, skip: int, width: int, remarks: Remarks
) -> tuple[bytes, np.ndarray]:
    """The text after `skip` lines with stray quotes made literal, and the line offset of each of its rows."""
    data = b"".join(whole(content).removeprefix(b"\xef\xbb\xbf").split(b"\n", skip)[skip:])
    byte, mark = separator.encode(), re.escape(separator.encode())
    field = rb'(?<![^%b\n])(?: *+("(?:[^"]++|"")*+") *+(?=%b|\r*\n|\r*\Z)|([^"%b\n]*+"[^%b\r\n]*+))'
    suspects: list[int] = []

    def mend(match: re.Match[bytes]) -> bytes:
        if match[1] is None:
            return b'"' + match[2].replace(b'"', b'""') + b'"'
        if b"\n" in match[1]:
            inner = match[1].split(b"\n")[1:]
            if any(line.count(byte) >= width - 1 for line in inner):
                suspects.append(match.start())
        return match[1]

    mended = re.sub(field % ((mark,) * 4), mend, data)
    if suspects:
        line = skip + 1 + data.count(b"\n", 0, suspects[0])
        remarks.warnings.append(
            f"{name}, line {line}: a quoted field runs over lines that look like rows, and they are read as "
            "part of it. If they are rows, remove the quotation mark that opens the field."
        )
    text = np.frombuffer(mended, dtype=np.uint8)
    quotes_before = np.searchsorted(np.flatnonzero(text == ord('"')), np.flatnonzero(text == ord("\n")))
    return mended, np.concatenate([[0], np.flatnonzero(quotes_before % 2 == 0) + 1])
