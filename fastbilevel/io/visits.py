"""Reduce one day's rows to visits: one for each customer and slot with a row.

A *place* is a cell and an application. A *run* is the rows of one visit at one place. One sort brings each
run together, and the runs of each visit; everything after it is a pass over neighbours.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from fastbilevel.io.codes import distinct, is_first

_STRETCH = 1 << 16  # rows


@dataclass(frozen=True)
class Visits:
    """By rising customer, then slot."""

    customers: np.ndarray  # (customers,) the log's code of each customer of the day
    position: np.ndarray  # (visits,) customer * slots + slot
    slot: np.ndarray
    cell: np.ndarray  # with `application`, the place with the most rows
    application: np.ndarray
    last_cell: np.ndarray  # of the visit's latest row
    first_cell: np.ndarray  # (customers,) of each customer's earliest row
    contract_of: np.ndarray  # (customers,) the contract with the most rows, or -1 if no row has one
    conflicts: int  # customers whose rows have several contracts


def find_visits(
    customer: np.ndarray,
    slot: np.ndarray,
    moment: np.ndarray,
    place: np.ndarray,
    contract: np.ndarray | None,
    slots: int,
    applications: int,
    threads: int,
) -> Visits:
    """`place` is cell * applications + application. Ties go to the latest row, then the lowest place."""
    customers, customer = distinct(customer)
    place_bits = int(place.max()).bit_length()
    key = customer.astype(np.int64)
    key *= slots
    key += slot
    key <<= place_bits
    key |= place
    key, moment = _sorted(key, moment)

    # Stretches of whole customers stay in the cache, and share the cores.
    cuts = np.unique(np.searchsorted(key, key[::_STRETCH] // (slots << place_bits) * (slots << place_bits)))
    stretches = np.split(key, cuts[1:]), np.split(moment, cuts[1:])
    with ThreadPoolExecutor(threads) as pool:
        contracts = pool.submit(_contracts, customer, contract, customers.size)
        found = pool.map(partial(_reduce, place_bits, slots, applications), *stretches)
        fields = [np.concatenate(field) for field in zip(*found, strict=True)]
    return Visits(customers, *fields, *contracts.result())  # type: ignore[call-arg, arg-type]


def _reduce(
    place_bits: int, slots: int, applications: int, key: np.ndarray, moment: np.ndarray
) -> tuple[np.ndarray, ...]:
    """From sorted rows, the fields of `Visits` from `position` to `first_cell`."""
    start = np.flatnonzero(is_first(key))
    stop = np.append(start[1:], key.size)
    key, rows, earliest, latest = key[start], stop - start, moment[start], moment[stop - 1]
    place = (key & ((1 << place_bits) - 1)).astype(np.int32)
    key >>= place_bits
    opens = is_first(key)
    position = key[opens]
    main = place[opens]
    first, last = main.copy(), main.copy()

    # Only visits with several runs have anything to settle.
    shared = np.flatnonzero(~(opens & np.append(opens[1:], True)))
    if shared.size:
        contested = np.flatnonzero(~np.append(opens[1:], True)[opens])
        group = np.cumsum(opens[shared]) - 1
        rows, place = rows[shared], place[shared]
        earliest, latest = earliest[shared].astype(np.int64), latest[shared].astype(np.int64)
        main[contested] = place[_best(group, rows << 32 | latest)]
        last[contested] = place[_best(group, latest << 32 | rows)]
        first[contested] = place[_best(group, -earliest << 32 | rows)]

    owner = position // slots
    cell = main // applications
    slot, first_cell = (position - owner * slots).astype(np.int32), first[is_first(owner)] // applications
    return position, slot, cell, main - cell * applications, last // applications, first_cell


def _sorted(key: np.ndarray, moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both by key and then moment. As one word they sort many times quicker. `key` is overwritten."""
    if int(key.max()).bit_length() + int(moment.max()).bit_length() > 63 and not (moment % 1000).any():
        moment = moment // 1000
    bits = int(moment.max()).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        order = np.lexsort((moment, key))
        return key[order], moment[order]
    key <<= bits
    key |= moment
    key.sort()
    moment = (key & ((1 << bits) - 1)).astype(np.int32)
    key >>= bits
    return key, moment


def _best(group: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The first entry with the top score in each group. Groups are numbered from 0 and lie in order."""
    top = np.full(group[-1] + 1, np.iinfo(np.int64).min)
    np.maximum.at(top, group, score)
    leaders = np.flatnonzero(score == top[group])
    return leaders[is_first(group[leaders])]


def _contracts(customer: np.ndarray, contract: np.ndarray | None, customers: int) -> tuple[np.ndarray, int]:
    contract_of = np.full(customers, -1, dtype=np.int32)
    if contract is None:
        return contract_of, 0
    np.maximum.at(contract_of, customer, contract)
    differs = (contract_of[customer] != contract) & (contract >= 0)
    if not differs.any():
        return contract_of, 0
    torn = np.zeros(customers, dtype=bool)
    torn[customer[differs]] = True
    rows = torn[customer] & (contract >= 0)
    pairs, counts = np.unique(customer[rows].astype(np.int64) << 32 | contract[rows], return_counts=True)
    contract_of[torn] = pairs[_best(np.cumsum(is_first(pairs >> 32)) - 1, counts)] & 0xFFFFFFFF
    return contract_of, int(torn.sum())
