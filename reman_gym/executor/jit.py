"""Compiling kernels, with a disk cache that cannot go stale.

Numba checks only the file that defines a cached function, so after an edit to a callee in another file it
would run old code. Here the cache folder is named after a hash of every source that a kernel can call into.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the interpreter lock."""
    compile_ = numba.njit(nogil=True, error_model="numpy", cache=True)
    usual = numba.config.CACHE_DIR
    root = usual or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    folder = Path(root, "reman-gym", _fingerprint(Path(inspect.getfile(function)).parent))
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = compile_(function) if _writable(folder) else numba.njit(nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Like `inner`, for a function on the hot path that must leave no call behind."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


@cache
def _fingerprint(folder: Path) -> str:
    """Hash the kernel sources in `folder` and in the executor. A kernel may call into those two only."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        source = path.read_bytes()
        if b"executor.jit import" in source or b"executor.memory import" in source or b"import numba" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
