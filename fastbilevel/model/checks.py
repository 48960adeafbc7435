"""Turn a caller's arrays and numbers into checked, C-ordered copies that the caller cannot change.

`axes` names an array's dimensions, so that a message can say "customer 3, slot 7".
"""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from fastbilevel.model.errors import InputError
from fastbilevel.model.limits import MAX_MAGNITUDE

_LARGEST_INTEGER = np.iinfo(np.int64).max


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def refuse(name: str, array: np.ndarray, bad: np.ndarray, axes: Sequence[str], fix: str) -> None:
    """Raise for the first entry of `array` where `bad` holds."""
    if bad.any():
        index = np.unravel_index(int(np.argmax(bad)), bad.shape)
        place = ", ".join(f"{axis} {position}" for axis, position in zip(axes, index, strict=True))
        raise InputError(f"{name} is {array[index]} at {place}. {fix}")


def numeric(name: str, values: Any, axes: Sequence[str]) -> np.ndarray:
    """`values` as a real array with one dimension per axis. It may share the caller's memory."""
    expected = f"Give a {len(axes)}-dimensional array of real numbers, indexed by {', '.join(axes)}."
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them in first.")
    try:
        array = np.asarray(values)
        if array.dtype == object and all(isinstance(entry, Real) for entry in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers. {expected}") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values. {expected}")
    if array.ndim != len(axes):
        raise InputError(f"{name} has shape {array.shape}. {expected}")
    return array


def check_shape(name: str, array: np.ndarray, shape: tuple[int, ...], axes: Sequence[str]) -> None:
    if array.shape != shape:
        raise InputError(
            f"{name} has shape {array.shape}, but the model needs {shape}. "
            f"Give one entry per {' and '.join(axes)}."
        )


def integers(
    name: str,
    values: Any,
    axes: Sequence[str],
    *,
    low: int = 0,
    high: int | None = None,
    dtype: type = np.int64,
) -> np.ndarray:
    """A copy of whole numbers from `low` to `high`. With no `high`, huge ones become the largest int64."""
    array = numeric(name, values, axes)
    fix = f"Give whole numbers from {low} " + ("upwards." if high is None else f"to {high}.")
    if array.dtype.kind == "f":
        refuse(name, array, ~np.isfinite(array) | (array != np.floor(array)), axes, fix)
    largest = int(array.max()) if array.size else low
    if array.size and int(array.min()) < low:
        refuse(name, array, array < low, axes, fix)
    if high is not None and array.size and largest > high:
        refuse(name, array, array.astype(np.float64) > high, axes, fix)
    if largest > _LARGEST_INTEGER:
        fits = array < 2**63
        return np.where(fits, np.where(fits, array, 0).astype(np.int64), _LARGEST_INTEGER)
    return np.array(array, dtype=dtype, order="C")


def reals(name: str, values: Any, axes: Sequence[str], *, positive: bool = False) -> np.ndarray:
    """A float64 copy of finite numbers that are nonnegative, or positive if asked."""
    array = np.array(numeric(name, values, axes), dtype=np.float64, order="C")
    valid = (array > 0 if positive else array >= 0) & (array <= MAX_MAGNITUDE)
    refuse(name, array, ~valid, axes, f"Give finite numbers {'above 0' if positive else 'from 0 upwards'}.")
    return array


PREFERENCE_FIX = f"Give a number within ±{MAX_MAGNITUDE:g}, or -inf where the customer has no option."


def is_bad_preference(preferences: np.ndarray) -> np.ndarray:
    bad = ~(preferences <= MAX_MAGNITUDE)
    bad |= (preferences < -MAX_MAGNITUDE) & (preferences != -np.inf)
    return bad


def preference_table(name: str, values: Any, axes: Sequence[str]) -> np.ndarray:
    """A float64 copy of preferences, with -inf where barred."""
    array = np.array(numeric(name, values, axes), dtype=np.float64, order="C")
    refuse(name, array, is_bad_preference(array), axes, PREFERENCE_FIX)
    return array


def check_enough_options(name: str, requests: np.ndarray, options: np.ndarray) -> None:
    short = np.flatnonzero(requests > options)
    if short.size:
        customer = short[0]
        raise InputError(
            f"{name} is {requests[customer]} at customer {customer}, who has only {options[customer]} "
            "options. Lower the requests, or give the customer more options."
        )


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """One finite number that is nonnegative, or positive if asked."""
    if isinstance(value, (float, Real)) and not isinstance(value, bool):
        result = float(value) if -1e300 < value < 1e300 else math.inf  # type: ignore[operator]
        if result <= MAX_MAGNITUDE and (result > 0 if positive else result >= 0):
            return result
    lowest = "above 0" if positive else "from 0"
    raise InputError(f"{name} is {value!r}. Give a finite number {lowest}, up to {MAX_MAGNITUDE:g}.")


def whole_number(name: str, value: Any, *, low: int = 0) -> int:
    if isinstance(value, (int, Integral)) and not isinstance(value, bool) and int(value) >= low:
        return int(value)
    raise InputError(f"{name} is {value!r}. Give a whole number from {low} upwards.")


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)
