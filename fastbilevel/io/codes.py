"""Labels as integer codes. Text is cleaned and sorted once for each distinct label, not once a row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

# What databases, R, pandas and spreadsheets write for a missing value.
MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None"})

_PADDING = " \t\r\n\v\f\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_ROWS_FOR_HASHING = 200_000
_GLANCE = 100_000  # rows, which mostly show all labels unless those are customers


@dataclass(frozen=True)
class Coded:
    """Row r has the label `labels[codes[r]]`, or none if its code is -1."""

    codes: np.ndarray  # int32 (rows,)
    labels: pl.Series  # distinct

    def relabel(self, labels: pl.Series) -> "Coded":
        """With a new label, or null, for each old one. Equal ones merge, and codes follow their order."""
        order = labels.arg_sort(nulls_last=True)[: len(labels) - labels.null_count()]
        ordered = labels.gather(order)
        is_new = ordered.ne_missing(ordered.shift())
        renumber = np.full(len(labels) + 1, -1, dtype=np.int32)
        renumber[order.to_numpy()] = np.cumsum(is_new.to_numpy()) - 1
        return Coded(renumber.take(self.codes), ordered.filter(is_new))

    def keep(self, rows: np.ndarray | slice) -> "Coded":
        """Only these rows, and only the labels that they have."""
        codes = self.codes[rows]
        used = np.zeros(len(self.labels) + 1, dtype=bool)
        used[codes[:_GLANCE]] = True
        if not used[:-1].all():
            used[codes] = True
        if used[:-1].all():
            return Coded(codes, self.labels)
        renumber = np.cumsum(used, dtype=np.int32) - 1
        renumber[-1] = -1
        return Coded(renumber[codes], self.labels.filter(pl.Series(used[:-1])))


def is_not_ascii(text: pl.Series) -> pl.Series:
    return text.str.len_bytes() != text.str.len_chars()


def clean(text: pl.Series) -> pl.Series:
    """Text without padding, with accents and spaces spelled one way, and null if nothing is left."""
    text = text.cast(pl.String).str.strip_chars(_PADDING)
    if is_not_ascii(text).any():
        text = text.str.normalize("NFC").str.replace_all("[\xa0\u2007\u2009\u202f]", " ")
    return text.set(text == "", None)


def fold(text: pl.Series) -> pl.Series:
    """Names of applications and contracts, whose case and width do not count."""
    return clean(text).str.normalize("NFKC").str.to_lowercase()


def fold_name(name: str) -> str:
    return fold(pl.Series([name.encode(errors="replace").decode()]))[0] or ""


def categories(column: pl.Series) -> Coded:
    """A column's labels as they stand, in no set order."""
    if column.dtype == pl.String and len(column) >= _ROWS_FOR_HASHING:
        return _by_hash(column)
    return _by_category(column)


def _by_hash(text: pl.Series) -> Coded:
    """Sorting hashes is several times quicker than polars' categories, where the labels are many."""
    row_bits = np.uint64(len(text).bit_length())
    key = text.hash().to_numpy() << row_bits
    key |= np.arange(key.size, dtype=np.uint32)
    key.sort()
    row = key.astype(np.uint32) & np.uint32((1 << int(row_bits)) - 1)
    key >>= row_bits
    opens = is_first(key)
    codes, labels = np.empty(key.size, dtype=np.int32), text.gather(row[opens])
    codes[row] = np.cumsum(opens, dtype=np.int32) - 1
    # The rows whose hash is another label's are coded apart.
    differs = pl.col("text").ne_missing(pl.lit(labels).gather(pl.col("code")))
    rest = pl.DataFrame({"text": text, "code": codes}).select(differs).to_series().arg_true().to_numpy()
    apart = _by_category(text.gather(rest))
    codes[rest] = apart.codes + len(labels)
    if text.has_nulls():
        codes[text.is_null().to_numpy()] = -1
    return Coded(codes, pl.concat([labels.fill_null(""), apart.labels.rename(labels.name)]))


def is_first(values: np.ndarray) -> np.ndarray:
    """Flags of the entries that differ from the one before."""
    flags = np.ones(values.size, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=flags[1:])
    return flags


def _by_category(column: pl.Series) -> Coded:
    if not isinstance(column.dtype, pl.Categorical):
        column = column.cast(pl.Categorical(pl.Categories.random()))
    assert isinstance(column.dtype, pl.Categorical)
    codes = column.to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
    return Coded(codes, column.dtype.categories.to_series())


def encode(column: pl.Series, *, any_case: bool = False, real: Collection[str] = ()) -> Coded:
    """Clean labels in sorted order. A marker of a missing value is no label, unless it is among `real`."""
    raw = categories(column)
    labels = clean(raw.labels)
    labels = labels.set(labels.is_in(list(MISSING.difference(real))), None)
    return raw.relabel(fold(labels) if any_case else labels)


def distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted distinct integers, and each value's int32 index among them. A far outlier costs nothing."""
    low, high = (int(values.min()), int(values.max())) if values.size else (0, 0)
    if high - low > 4 * values.size:
        found = pl.Series(values).unique().sort().to_numpy()
        return found, np.searchsorted(found, values).astype(np.int32)
    shifted = values - low if low else values
    present = np.zeros(high - low + 1, dtype=bool)
    present[shifted] = True
    return np.flatnonzero(present) + low, (np.cumsum(present, dtype=np.int32) - 1)[shifted]


def joined(parts: Sequence[pl.Series]) -> pl.Series:
    """The labels of cells made of several columns. Escapes keep ("1|2", "3") apart from ("1", "2|3")."""
    if len(parts) == 1:
        return parts[0]
    escaped = [part.str.replace_all(r"[|\\]", r"\$0") for part in parts]
    return pl.select(pl.concat_str(escaped, separator="|")).to_series()


def combine(parts: Sequence[Coded]) -> Coded:
    """One code for each combination that occurs. No part has a row without a label."""
    if len(parts) == 1:
        return parts[0]
    codes, labels = parts[0].codes, [parts[0].labels]
    for part in parts[1:]:
        pairs, codes = distinct(codes.astype(np.int64) * len(part.labels) + part.codes)
        before, last = np.divmod(pairs, len(part.labels))
        labels = [*(label.gather(before) for label in labels), part.labels.gather(last)]
    together = joined(labels)
    return Coded(codes, together).relabel(together)
