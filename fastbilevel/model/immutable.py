"""The base of models: attributes are set once, and public arrays stay read-only through pickling."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np

from fastbilevel.model.checks import frozen


class Immutable:
    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: build a new one to set {name}")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        _restore_for_kernels(state.get("_instance"))
        self._set(**state)


def _restore_for_kernels(part: Any) -> None:
    """Copy the arrays that unpickling left read-only or unaligned, for which kernels would compile again."""
    if isinstance(part, tuple):
        for item in part:
            _restore_for_kernels(item)
    elif is_dataclass(part):
        for name, value in vars(part).items():
            if isinstance(value, np.ndarray):
                vars(part)[name] = np.require(value, requirements=["ALIGNED", "WRITEABLE", "ENSUREARRAY"])
            else:
                _restore_for_kernels(value)
