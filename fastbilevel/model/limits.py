"""Sizes past which input is refused, before any memory is taken for it."""

from fastbilevel.model.errors import InputError

MAX_NODES = 50_000_000
MAX_OPTIONS = 1_000_000_000  # of one segment; kernels index options with 32 bits
MAX_CURVE_POINTS = 200_000_000  # tabulated (curve, cell, load) triples of one Network
MAX_MAGNITUDE = 1e100  # sums along chains of customers must stay finite


def check_size(what: str, size: int, limit: int, fix: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}. {fix}")
