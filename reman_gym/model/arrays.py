"""Array types, and equality for the frozen objects that hold arrays."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reman_gym.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]


def column(name: str, values: ArrayLike, dtype: type[np.generic], length: int | None = None) -> NDArray[Any]:
    """Return a read-only one-dimensional copy of `values`."""
    try:
        array = np.array(values, dtype=dtype)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if array.ndim != 1 or length not in (None, len(array)):
        raise InputError(f"{name} has shape {array.shape}; expected ({'n' if length is None else length},)")
    array.flags.writeable = False
    return array


def same_fields(left: Any, right: Any) -> bool:
    """Compare two dataclasses field by field, arrays by value."""
    if type(left) is not type(right):
        return False
    pairs = ((getattr(left, field.name), getattr(right, field.name)) for field in dataclasses.fields(left))
    return all(
        np.array_equal(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else a == b for a, b in pairs
    )


def offsets(counts: ArrayLike) -> Ints:
    """Where each group starts in a flat table, and, last, where the table ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def spread(starts: Ints, counts: Ints) -> Ints:
    """Join the ranges [start, start + count) into one index array."""
    return np.repeat(starts - offsets(counts)[:-1], counts) + np.arange(counts.sum())
