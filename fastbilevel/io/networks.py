"""Build one day's Network from its visits."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fastbilevel.io.catalogue import Catalogue
from fastbilevel.io.visits import Visits
from fastbilevel.model.network import Network
from fastbilevel.model.preferences import distance_to_use, preferences_by_distance
from fastbilevel.model.traffic import FixedTraffic, FlexibleTraffic


@dataclass(frozen=True)
class Setting:
    """What all days of a log share."""

    catalogue: Catalogue
    customer_labels: pl.Series
    cell_labels: list[str]
    threshold: np.ndarray
    capacity: np.ndarray
    slot_minutes: int
    max_shift: int | None
    levels: tuple[float, ...]


def peak_load(visits: Visits, cells: int) -> int:
    node = visits.slot.astype(np.int64) * cells + visits.cell
    if node.max() > 8 * node.size:
        return int(np.unique(node, return_counts=True)[1].max())
    return int(np.bincount(node).max())


def build_network(visits: Visits, setting: Setting, skipped: np.ndarray) -> Network:
    """`skipped` flags the slots that the clocks jump over on this day."""
    catalogue, slots = setting.catalogue, skipped.size
    if skipped.any():
        skipped = skipped & (np.bincount(visits.slot, minlength=slots) == 0)
    contract_of = np.where(visits.contract_of < 0, catalogue.default_contract, visits.contract_of)
    trajectories = _trajectories(visits, slots)
    trajectories[:, skipped] = -1
    return Network(
        trajectories,
        contract_of,
        catalogue.contracts,
        [*_flexible(visits, setting, skipped), *_fixed(visits, setting, contract_of, slots)],
        setting.threshold,
        setting.capacity,
        cell_labels=setting.cell_labels,
        customer_labels=setting.customer_labels.gather(visits.customers).to_list(),
        slot_minutes=setting.slot_minutes,
    )


def _trajectories(visits: Visits, slots: int) -> np.ndarray:
    """Each customer is in the last cell seen, and before the first row in that row's cell."""
    cell = np.full((visits.customers.size, slots), -1, dtype=np.int32)
    flat = cell.reshape(-1)
    cell[:, 0] = visits.first_cell
    flat[visits.position] = visits.last_cell
    changes = np.flatnonzero(flat >= 0)
    flat = np.repeat(flat[changes], np.diff(changes, append=flat.size))
    flat[visits.position] = visits.cell
    return flat.reshape(cell.shape)


def _flexible(visits: Visits, setting: Setting, skipped: np.ndarray) -> list[FlexibleTraffic]:
    """A free slot goes to the application used nearest to it, and on a tie to the first by name."""
    catalogue, slots = setting.catalogue, skipped.size
    application = np.full((visits.customers.size, slots), -1, dtype=np.int16)
    application.reshape(-1)[visits.position] = visits.application
    if skipped.any():
        application = application[:, ~skipped]
    distances = [distance_to_use(application == code) for code in catalogue.flexible]
    nearest = np.minimum.reduce(distances) if len(distances) > 1 else None
    free, traffic = application < 0, []
    for code, distance in zip(catalogue.flexible, distances, strict=True):
        used = distance == 0
        claimed = free if nearest is None else free & (distance == nearest)
        if nearest is not None:
            free = free & ~claimed
        preferences = preferences_by_distance(distance, ~(used | claimed), setting.max_shift, setting.levels)
        if skipped.any():
            real, preferences = preferences, np.full((visits.customers.size, slots), -np.inf)
            preferences[:, ~skipped] = real
        name = catalogue.applications[code]
        traffic.append(FlexibleTraffic(name, preferences, used.sum(axis=1), name in catalogue.realtime))
    return traffic


def _fixed(visits: Visits, setting: Setting, contract_of: np.ndarray, slots: int) -> list[FixedTraffic]:
    catalogue = setting.catalogue
    fixed = [code for code in range(len(catalogue.applications)) if code not in catalogue.flexible]
    if not fixed:
        return []
    shape = (len(catalogue.applications), len(catalogue.contracts), slots, len(setting.cell_labels))
    index = (visits.application, contract_of[visits.position // slots], visits.slot, visits.cell)
    load = np.bincount(np.ravel_multi_index(index, shape), minlength=int(np.prod(shape))).reshape(shape)
    names = catalogue.applications
    return [FixedTraffic(names[code], load[code], names[code] in catalogue.realtime) for code in fixed]
