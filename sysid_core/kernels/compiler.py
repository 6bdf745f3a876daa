"""The decorators that every kernel is compiled with."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Samples handled at a time: a block's scratch rows stay in the first-level cache.
BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_SOURCE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


def _compile(function: Function, fastmath: set[str]) -> Function:
    # numba's cache watches only a kernel's own file, so an edited callee would go unnoticed.
    # Cache files are named after __qualname__, which therefore carries a digest of all kernels.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    options: dict[str, Any] = {"fastmath": fastmath, "no_cfunc_wrapper": True}
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile with arithmetic in the order written."""
    return _compile(function, {"contract"})


def reduction(function: Function) -> Function:
    """Compile with sums free to reorder, so that they vectorise. NaN and inf keep their meaning."""
    return _compile(function, {"contract", "reassoc", "nsz"})
