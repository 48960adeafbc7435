"""A Network's discounts, loads and moves as tables, with labels in place of indices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from fastbilevel.model.errors import InputError
from fastbilevel.model.layout import Model
from fastbilevel.model.network import Network


def network_of(model: Model, array: str) -> Network:
    if not isinstance(model, Network):
        raise InputError(
            "this is a Problem's solution, which has no slots, cells or contracts to make a table of. "
            f"Read solution.{array} directly, or solve a Network."
        )
    return model


def discount_frame(network: Network, discounts: np.ndarray) -> pl.DataFrame:
    """The positive entries of a (flexible applications, contracts, slots, cells) array."""
    return schedule_frame(network, _names(network.flexible), _names(network.contracts), discounts)


def schedule_frame(
    network: Network, applications: Iterable[str], contracts: Iterable[str], discounts: np.ndarray
) -> pl.DataFrame:
    """The same for discounts on the network's cells whose first two axes have names of their own."""
    return _node_frame(network, applications, contracts, discounts > 0, discount=discounts)


def load_frame(network: Network, before: np.ndarray, after: np.ndarray) -> pl.DataFrame:
    """Two flexible loads beside the fixed traffic, without the rows where both are zero."""
    fixed = [traffic.load[None] for traffic in network.fixed]
    before, after = (np.concatenate([load, *fixed], dtype=np.int64) for load in (before, after))
    applications, shown = _names(network.flexible + network.fixed), (before > 0) | (after > 0)
    return _node_frame(network, applications, _names(network.contracts), shown, before=before, after=after)


def move_frame(network: Network, before: np.ndarray, after: np.ndarray) -> pl.DataFrame:
    """One row for each request that moved. A customer's freed and new slots pair off in time order."""
    # Requests are conserved, so both lists hold each customer and application equally often, in one order.
    customer, application, from_slot = np.nonzero((before > after).transpose(1, 0, 2))
    to_slot = np.nonzero((after > before).transpose(1, 0, 2))[2]
    cells = _texts(network.cell_labels)
    return pl.DataFrame(
        {
            "customer": _texts(network.customer_labels).gather(customer),
            "application": _texts(_names(network.flexible)).gather(application),
            "from_slot": from_slot,
            "from_cell": cells.gather(network.trajectories[customer, from_slot]),
            "to_slot": to_slot,
            "to_cell": cells.gather(network.trajectories[customer, to_slot]),
        }
    )


def _node_frame(
    network: Network,
    applications: Iterable[str],
    contracts: Iterable[str],
    shown: np.ndarray,
    **columns: np.ndarray,
) -> pl.DataFrame:
    """The `shown` entries of arrays indexed by application, contract, slot and cell, in slot order."""
    slot, cell, application, contract = np.nonzero(shown.transpose(2, 3, 0, 1))
    return pl.DataFrame(
        {
            "slot": slot,
            "cell": _texts(network.cell_labels).gather(cell),
            "application": _texts(applications).gather(application),
            "contract": _texts(contracts).gather(contract),
            **{name: array[application, contract, slot, cell] for name, array in columns.items()},
        }
    )


def _texts(labels: Iterable[str]) -> pl.Series:
    return pl.Series(list(labels), dtype=pl.String)


def _names(parts: Iterable[Any]) -> list[str]:
    return [part.name for part in parts]
