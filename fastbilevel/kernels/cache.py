"""The disk cache of compiled kernels.

Numba's own cache checks only the file of the cached function, so it keeps stale copies of callees from other
files, and it fails where neither the package nor the home folder is writable. This one is keyed on every
kernel source, writes one whole file per key, and treats anything unreadable as a miss.
"""

import contextlib
import hashlib
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

# Called with a kernel's name just before it compiles.
compile_listeners: list[Callable[[str], None]] = []


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()


def _folders() -> Iterator[Path]:
    """Where the cache may live, best first."""
    if chosen := os.environ.get("FASTBILEVEL_CACHE_DIR"):
        yield Path(chosen)
    elif chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "fastbilevel"
    else:
        import platformdirs

        with contextlib.suppress(RuntimeError, KeyError):  # a user with no home folder
            yield platformdirs.user_cache_path("fastbilevel", appauthor=False)
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            yield Path(tempfile.gettempdir()) / f"fastbilevel-{os.getuid()}"


@cache
def _usable_folders() -> tuple[Path, ...]:
    """The folders to read, up to the first writable one."""
    usable = []
    for position, folder in enumerate(_folders()):
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached files are code. In the shared temporary folder, trust only what nobody else can write.
            if position == 0 and folder.name != f"fastbilevel-{_user()}" or _is_private(folder):  # noqa: RUF021
                usable.append(folder)
                if os.access(folder, os.W_OK):
                    break
    return tuple(usable)


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else -1


def _is_private(folder: Path) -> bool:
    status = folder.lstat()
    return stat.S_ISDIR(status.st_mode) and status.st_uid == _user() and not status.st_mode & 0o022


class KernelCache(NullCache):
    """Stands in for the cache of one Numba dispatcher."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._sources = _sources_digest()  # read now, while the files still match the imported code

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = (self._sources, str(signature), codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig, target_context.codegen())
        for folder in _usable_folders():
            with contextlib.suppress(Exception):
                stored = (folder / name).read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    target_context.refresh()
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        for listener in compile_listeners:
            listener(self._name)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        payload = serialize.dumps(data._reduce())
        for folder in _usable_folders()[-1:]:
            target = folder / self._file_name(sig, data.codegen)
            partial = target.with_suffix(f".{os.urandom(8).hex()}")
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(target)
            except OSError:  # a full or read-only disk costs the next process a compilation, nothing more
                with contextlib.suppress(OSError):
                    partial.unlink()
