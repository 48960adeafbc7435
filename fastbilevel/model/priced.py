"""An objective that pays for overflow, for plans too cheap to remove all of it."""

from dataclasses import dataclass

import numpy as np

from fastbilevel.model.instance import NO_CAPACITY, Instance


@dataclass(frozen=True, eq=False, repr=False)
class PricedOverflow:
    """The F of `strict`, less `price` for each unit of its overflow."""

    strict: Instance
    price: float

    def lost(self, loads: np.ndarray) -> np.ndarray:
        return self.strict.value.lost(loads) + self.price * self.strict.excess(loads)

    def objective(self, loads: np.ndarray) -> float:
        return self.strict.value.objective(loads) - self.price * self.strict.overflow(loads)

    def gain(self, before: np.ndarray, after: np.ndarray) -> float:
        relief = self.strict.overflow(before) - self.strict.overflow(after)
        return self.strict.value.gain(before, after) + self.price * relief


def with_priced_overflow(instance: Instance, price: float) -> Instance:
    """The same segments with no capacities, and a price on the load above those of `instance`."""
    value = PricedOverflow(instance, price)
    return Instance(instance.segments, np.full(instance.nodes, NO_CAPACITY), value)  # type: ignore[arg-type]
