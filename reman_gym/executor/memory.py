"""Records in one flat block of bytes, the arena.

An episode's whole state is one arena: a header record, then tables that the header locates by offset. A kernel
therefore needs one pointer, counts no references, and copying the bytes copies the episode.
"""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

Arena = NDArray[np.uint8]
Real = Annotated[float, np.float64]
Long = Annotated[int, np.int64]
Index = Annotated[int, np.int32]
Short = Annotated[int, np.int16]
Flag = Annotated[bool, np.bool_]

CACHE_LINE = 64
_I64 = ir.IntType(64)


class Record:
    """Describes a NumPy record by its annotations. Kernels see instances; Python sees arrays of `dtype`."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = {k: v for base in reversed(cls.__mro__[:-2]) for k, v in inspect.get_annotations(base).items()}
        cls.dtype = np.dtype([(name, hint.__metadata__[0]) for name, hint in fields.items()], align=True)


R = TypeVar("R", bound=Record)


def allocate(size: int, make: Callable[..., Arena] = np.zeros) -> Arena:
    """Bytes that start on a cache line."""
    raw = make(size + CACHE_LINE, dtype=np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size]


def duplicate(arena: Arena) -> Arena:
    twin = allocate(len(arena), np.empty)
    twin[:] = arena
    return twin


def address(builder: Any, record: Any, offset: Any, kind: Any) -> Any:
    """LLVM code for a pointer to a `kind` that lies `offset` bytes after `record`."""
    offset = _I64(offset) if isinstance(offset, int) else offset
    return builder.bitcast(builder.gep(builder.bitcast(record, cgutils.voidptr_t), [offset]), kind.as_pointer())


def table(name: str, kind: type[R]) -> Callable[[Any, int], R]:
    """Make the kernel function that returns a row of the table at the header's `<name>_at`.

    With NUMBA_BOUNDSCHECK=1 the index is checked against the header's `<name>_room`.
    """
    row_type = numba.from_dtype(kind.dtype)

    def row(_: Any, header: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            def field(suffix: str) -> Any:
                return builder.load(address(builder, args[0], header.offset(name + suffix), _I64))

            if numba.config.BOUNDSCHECK:
                with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", args[1], field("_room"))):
                    context.call_conv.return_user_exc(builder, IndexError, (f"index outside the {name} table",))
            offset = builder.add(field("_at"), builder.mul(args[1], _I64(kind.dtype.itemsize)))
            return address(builder, args[0], offset, context.get_data_type(row_type))

        return row_type(header, types.int64), emit

    return cast(Callable[[Any, int], R], intrinsic(row))


def overlay(kind: type[R]) -> Callable[[Any, int], R]:
    """Make the kernel function that sees a `kind` some bytes into a contiguous array, or after a record or address."""
    record_type = numba.from_dtype(kind.dtype)

    def view(_: Any, base: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            start = args[0]
            if isinstance(base, types.Array):
                start = context.make_array(base)(context, builder, start).data
            elif isinstance(base, types.Integer):
                start = builder.inttoptr(start, cgutils.voidptr_t)
            return address(builder, start, args[1], context.get_data_type(record_type))

        return record_type(base, types.int64), emit

    return cast(Callable[[Any, int], R], intrinsic(view))


def _copy_bytes(_: Any, target: Any, source: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        cgutils.raw_memcpy(builder, args[0], args[1], args[2], 1)

    return types.void(target, source, types.int64), emit


def _clear_bytes(_: Any, target: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        cgutils.memset(builder, args[0], args[1], 0)

    return types.void(target, types.int64), emit


def _prefetch(_: Any, target: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range_slice(builder, _I64(0), args[1], _I64(CACHE_LINE)) as (offset, _):
            builder.call(fetch, [address(builder, args[0], offset, ir.IntType(8)), word(0), word(3), word(1)])

    return types.void(target, types.int64), emit


# All three start at a record and may run on into the records that follow it.
copy_bytes = cast(Callable[[Record, Record, int], None], intrinsic(_copy_bytes))
prefetch = cast(Callable[[Record, int], None], intrinsic(_prefetch))
clear_bytes = cast(Callable[[Record, int], None], intrinsic(_clear_bytes))
