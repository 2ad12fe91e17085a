"""Compiling kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from reman_gym.errors import RemanGymError
from reman_gym.executor.kernel_cache import KernelCache, fingerprint
from reman_gym.garbage import no_collection

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise RemanGymError(
        "NUMBA_DISABLE_JIT is not supported: reman-gym's kernels run only compiled. "
        "Unset it; to debug a kernel, set NUMBA_BOUNDSCHECK=1"
    )


def kernel(function: Function, made_for: Any = None, *, cached: bool = True) -> Function:
    """Compile a function that Python calls. It is `cached` on disk, and releases the interpreter lock.

    A closure that is built anew for each of several classes or functions names the one that it is `made_for`.
    """
    if made_for is not None:
        function.__qualname__ = f"{made_for.__name__}.{function.__name__}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._compiler.compile = no_collection()(compiled._compiler.compile)
    if cached:
        compiled._cache = KernelCache(function, [function.__module__, *([made_for.__module__] if made_for else [])])
    return cast(Function, compiled)


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into a kernel, and is optimised there.

    Numba would optimise and assemble each function together with all that it calls, so a helper five calls deep
    would be done six times.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_Part":
        return self

    def set_env(self, name: str, environment: object) -> None:
        """Numba tells the codegen where a function's Python objects are. Kernels use none."""


class _RarePart(_Part):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and function.linkage != "internal":
                function.attributes.add("noinline")
                function.attributes.add("cold")
        super().add_ir_module(module)


# Numba's passes for closures, `with`, `literally` and array expressions, none of which these functions use.
_IDLE_PASSES = (
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "InlineOverloads",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "DeadBranchPrune",
)


class _PartCompiler(Compiler):  # type: ignore[misc]
    library_class = _Part

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _RareCompiler(_PartCompiler):
    library_class = _RarePart


_INNER = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _PartCompiler,
    "forceinline": False,  # or it is inherited from the caller
}
INLINED = _INNER | {"forceinline": True}


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


def _part(function: Function, options: dict[str, Any]) -> Function:
    """Compile once for all kinds of integers, and not again for each width and each constant."""
    fingerprint(function.__module__)
    compiled = numba.njit(**options)(function)
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: template_for(tuple(map(_widened, arguments)), named)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _part(function, _INNER)


def rare(function: Function) -> Function:
    """Like `inner`, for what many shops never need. It stays a call, out of the hot path's way."""
    return _part(function, _INNER | {"pipeline_class": _RareCompiler})


def inlined(function: Function) -> Function:
    """Like `inner`, for a function on the hot path that must leave no call behind."""
    return _part(function, INLINED)
