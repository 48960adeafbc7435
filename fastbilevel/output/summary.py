"""The text of summary.json."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from fastbilevel import __version__

FORMAT = 1


def summary_text(command: str, files: Sequence[str], body: Mapping[str, Any]) -> str:
    """Strict JSON in ASCII: a number that is not finite becomes null."""
    head = {"format": FORMAT, "version": __version__, "command": command, "files": files}
    return json.dumps(_plain({**head, **body}), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
