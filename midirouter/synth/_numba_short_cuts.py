"""Spares numba work that a kernel does not need. Only the compiler's own process is changed.

This leans on numba's insides. If it fails, the kernel is compiled the plain way instead.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core import ir as numba_ir
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.lowering import Lower
from numba.core.postproc import PostProcessor
from numba.core.registry import cpu_target
from numba.core.typing import Signature

_HOLDERS = frozenset((list, tuple, dict))


def take_short_cuts(on_function: Callable[[str], None]) -> None:
    _keep_source_only(on_function)
    _import_registries_once()
    _remember_signatures()
    _ignore_constants()
    _delete_no_variables()
    numba_ir.Inst._rec_list_vars = lambda _, value: _variables(value, [])


def sources(library: CodeLibrary, seen: set[CodeLibrary]) -> Iterator[str]:
    """The LLVM source of a function and of all that it calls."""
    if library in seen:
        return
    seen.add(library)
    if not hasattr(library, "sources"):
        yield str(library._get_module_for_linking())
        return
    for source in library.sources:
        yield cgutils.normalize_ir_text(str(source))
    for callee in library._linking_libraries:
        yield from sources(callee, seen)


def _keep_source_only(on_function: Callable[[str], None]) -> None:
    """Numba would optimise and assemble each function, and again within each of its callers."""

    class Library(JITCodeLibrary):  # type: ignore[misc]
        sources: tuple[ir.Module, ...] = ()

        def add_ir_module(self, source: ir.Module) -> None:
            self.sources += (source,)
            on_function(self.name)

        def finalize(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 1  # Never called, but 0 would be refused.

    generator = cpu_target.target_context.codegen()
    generator._library_class = Library
    generator.set_env = lambda *_: None


def _import_registries_once() -> None:
    """Numba would run through some fifty imports for each function."""

    def read_again(context: Any) -> None:
        for registry in list(context._registries):
            context.install_registry(registry)

    cpu_target.target_context.refresh()
    for context in (cpu_target.target_context, cpu_target.typing_context):
        type(context).load_additional_registries = read_again


def _remember_signatures() -> None:
    """Numba would try every meaning of `+` again for each sum."""
    find = types.Function.get_call_type
    known: dict[object, Signature] = {}

    def remembered(function: Any, context: Any, given: Sequence[Any], named: Any) -> Signature:
        if named:
            return find(function, context, given, named)
        key = id(function), function, *given  # The object itself keeps a note of its choices.
        if key not in known:
            known[key] = find(function, context, given, named)
        return known[key]

    types.Function.get_call_type = remembered


def _ignore_constants() -> None:
    """Numba would translate a function again for each constant that it is called with."""
    find = types.Dispatcher.get_call_type

    def general(function: Any, context: Any, given: Sequence[Any], named: Any) -> Signature:
        return find(function, context, tuple(map(types.unliteral, given)), named)

    types.Dispatcher.get_call_type = general


def _delete_no_variables() -> None:
    """A kernel owns no memory, so nothing needs to know when a variable's life ends."""
    PostProcessor._insert_var_dels = lambda *_, **__: None
    Lower.incref = Lower.decref = lambda *_: None


def _variables(value: Any, found: list[Any]) -> list[Any]:
    """Numba's own walk gives the same, but takes a tenth of the whole time."""
    for item in value.values() if type(value) is dict else value:
        if isinstance(item, numba_ir.Var):
            found.append(item)
        elif type(item) in _HOLDERS:
            _variables(item, found)
        elif isinstance(item, numba_ir.Inst):
            found += item.list_vars()
    return found
