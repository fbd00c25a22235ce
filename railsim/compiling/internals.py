"""numba's private names. No other file imports from `numba.core`, or uses a name of numba's with an underscore.

Any release of numba may change them, so this file is imported only on the versions in `fallback.TRIED`. The rest of
the compiler keeps to `numba.types`, `numba.extending`, llvmlite's `ir`, and what a lowering function is handed.
"""

import pickle
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

import numba
from numba.core import compiler, imputils
from numba.core.caching import NullCache
from numba.core.cgutils import alloca_once, alloca_once_value, get_or_insert_function, if_unlikely
from numba.core.codegen import JITCodeLibrary
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typeconv import Conversion
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global

from networks.cache import short_key
from railsim.compiling.fallback import NotCompiledError

# What the other files use as it is.
__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "Conversion",
    "alloca_once",
    "alloca_once_value",
    "if_unlikely",
    "infer_global",
    "signature",
]

iternext = imputils.iternext_impl(imputils.RefType.UNTRACKED)


class Store(Protocol):
    """Where machine code is kept between runs."""

    def read(self, name: str) -> bytes | None: ...

    def write(self, name: str, content: bytes) -> None: ...

    def turn_to_compile(self, name: str) -> AbstractContextManager[None]: ...


def dispatcher_of(
    function: Callable[..., Any], options: Mapping[str, bool], store: Store | None, prepare: Callable[[], None]
) -> Any:
    """A function that compiles itself when called, after `prepare`.

    A failure to compile is a `NotCompiledError`, so that it is never taken for an error that the function raises.
    """
    name = f"{function.__module__}.{function.__qualname__}"
    try:
        dispatcher = numba.njit(no_cfunc_wrapper=True, pipeline_class=_KernelCompiler, **options)(function)
        compile_for = dispatcher._compile_for_args
    except Exception as error:
        raise NotCompiledError from error

    def compile_or_refuse(*arguments: Any, **named: Any) -> Any:
        try:
            prepare()
            with store.turn_to_compile(name) if store else nullcontext():
                return compile_for(*arguments, **named)
        except Exception as error:
            raise NotCompiledError from error

    dispatcher._compile_for_args = compile_or_refuse
    if store:
        dispatcher._cache = _KernelCache(name, store)
    return dispatcher


class _KernelLibrary(JITCodeLibrary):
    """numba optimises each function, and then the whole twice. Once is enough for a kernel that `has_methods`.

    A kernel on arrays gets all the passes, which take the counting of references out of its loops.
    """

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.has_methods = False
        self.inner_symbols: list[str] = []
        self.enable_object_caching()

    def _optimize_functions(self, module: Any) -> None:
        if self.has_methods:
            module.data_layout = self._codegen._data_layout
        else:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if not self.has_methods:
            super()._optimize_final_module()
            return
        # LLVM drops an internal function once it is compiled into all its callers.
        for symbol in self.inner_symbols:
            self.get_function(symbol).linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _KernelCache(NullCache):
    """What numba asks before it compiles, and tells afterwards. There is a file for each signature and processor."""

    def __init__(self, name: str, store: Store) -> None:
        self._name = name
        self._store = store

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Finished code needs numba's memory manager, and none of the implementations that a refresh would import.
        rtsys.initialize(target_context)
        content = self._store.read(self._file_name(sig, target_context))
        return None if content is None else compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses, which mean nothing to another process.
        if not cres.library.has_dynamic_globals:
            self._store.write(self._file_name(sig, cres.target_context), dumps(cres._reduce()))

    def _file_name(self, types: Any, target_context: Any) -> str:
        processor = target_context.codegen().magic_tuple()
        return f"{self._name}-{short_key(f'{types} {processor}')}"


def library_of(context: Any) -> Any:
    """The machine code of the kernel that is being compiled."""
    return context.active_code_library


def compile_into(library: Any, context: Any, function: Callable[..., Any], types: Any) -> str:
    """Add a function to a library, not yet optimised, and return its symbol."""
    # The library is numba's own if the call is from a function that is no kernel.
    is_kernels = isinstance(library, _KernelLibrary)
    if is_kernels:
        library.has_methods = True
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = True
    compiled = compiler.compile_internal(
        context.typing_context, context, library, function, types.args, types.return_type, flags, locals={}
    )
    symbol = str(compiled.fndesc.mangled_name)
    if is_kernels:
        library.inner_symbols.append(symbol)
    return symbol


def add_attribute(library: Any, symbol: str, attribute: str) -> None:
    """Before 0.48, llvmlite puts the attribute on the return value, and LLVM aborts."""
    library.get_function(symbol).add_function_attribute(attribute)


def call_symbol(context: Any, builder: Any, symbol: str, types: Any, arguments: Sequence[Any]) -> Any:
    """Call a compiled function, and pass on any error that it raises."""
    kind = context.call_conv.get_function_type(types.return_type, types.args)
    callee = get_or_insert_function(builder.module, kind, symbol)
    status, result = context.call_conv.call_function(builder, callee, types.return_type, types.args, arguments)
    with if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return imputils.fix_returning_optional(context, builder, types, status, result)


def raise_error(context: Any, builder: Any, error: type[Exception]) -> None:
    context.call_conv.return_user_exc(builder, error)


def struct_of(context: Any, builder: Any, kind: Any, value: Any = None) -> Any:
    """A value, or a blank one, with its members as attributes."""
    return context.make_helper(builder, kind, value=value)


def struct_value(struct: Any) -> Any:
    return struct._getvalue()
