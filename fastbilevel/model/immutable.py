"""The base of models: attributes are set once, and public arrays stay read-only through pickling."""

from typing import Any

import numpy as np

from fastbilevel.model.checks import frozen


class Immutable:
    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: build a new one to set {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
