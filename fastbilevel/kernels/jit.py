"""How every kernel is compiled: lazily, without the GIL, without fastmath and without allocation.

A kernel cannot allocate, so it pays for no reference counts, and Ctrl-C cannot catch it building a result.
Callers pass in workspaces, and kernels return scalars. Array methods that allocate do not compile, nor does
assigning one slice to another.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import types
from numba.extending import intrinsic

from fastbilevel.kernels.cache import KernelCache

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def jit(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It is cached on disk."""
    kernel = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        kernel._cache = KernelCache(function)
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that only kernels call. It has no Python entry point, and is compiled into its callers."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)


@intrinsic
def halted(typing_context: Any, flag: Any) -> Any:
    """Whether another thread has set `flag[0]`, an int32. The read is atomic, so no loop hoists it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        value = builder.load_atomic(data, "monotonic", 4)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return types.boolean(flag), generate
