"""Run by `_native` as a child process: turns a module's `numba.cfunc`s into one object file."""

import argparse
import ctypes
import fcntl
import gc
import hashlib
import importlib
import os
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core.ccallback import CFunc
from numba.core.codegen import CodeLibrary

from midirouter._errors import MidirouterError
from midirouter._files import replacing
from midirouter.synth._fingerprint import ingredients
from midirouter.synth._native import CODE, GAVE_WAY, PROGRESS, WANTED, symbol, target_machine
from midirouter.synth._numba_short_cuts import sources, take_short_cuts

_DECORATED = re.compile(r"^@.*\ndef ", re.MULTILINE)
_TRANSLATING_SHARE = 0.6  # Of the time. LLVM takes the rest.
_WATCH_S = 1.0
_STARVED_SHARE = 0.4  # Of a processor.


def _linked(entries: dict[str, Any], plain: bool) -> llvm.ModuleRef:
    whole = llvm.parse_assembly("")
    seen: set[CodeLibrary] = set()
    for name, entry in entries.items():
        for source in [entry.inspect_llvm()] if plain else sources(entry._library, seen):
            part = llvm.parse_assembly(source)
            whole.triple, whole.data_layout = part.triple, part.data_layout
            whole.link_in(part)
        whole.get_function(entry.native_name).name = symbol(name)
    # With all else private, the optimiser drops the paths that would report to Python.
    public = set(map(symbol, entries))
    for value in (*whole.functions, *whole.global_variables):
        if not value.is_declaration and value.name not in public:
            value.linkage = "internal"
    return whole


def _foreign(code: llvm.ModuleRef) -> list[str]:
    """A kernel may call the C library, but nothing that takes the GIL or allocates."""
    process = ctypes.CDLL(None)
    needed = [v.name for v in (*code.functions, *code.global_variables) if v.is_declaration]
    return [
        name
        for name in needed
        if not name.startswith("llvm.")
        and ("Py" in name or "alloc" in name or not hasattr(process, name))
    ]


def object_code(module: str, plain: bool) -> bytes:
    members = vars(importlib.import_module(module))
    whole = _linked({name: f for name, f in members.items() if isinstance(f, CFunc)}, plain)
    machine = target_machine()
    for _ in range(3):  # A round may be needed to learn that a large function cannot raise.
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(whole, passes)
        if not (foreign := _foreign(whole)):
            return bytes(machine.emit_object(whole))
    raise MidirouterError(f"a kernel can raise or allocate: it needs {', '.join(foreign)}")


def _progress_writer(path: Path, modules: list[str]) -> Callable[[str], None]:
    expected = sum(len(_DECORATED.findall(text)) for text in ingredients(modules).values())
    done: set[str] = set()

    def write(function: str) -> None:
        done.add(function)
        path.write_text(f"{_TRANSLATING_SHARE * min(1, len(done) / max(1, expected)):.3f}")

    return write


def _give_way(wanted: Path) -> None:
    """A low priority cannot be raised again, so whoever waits must take the work over."""
    while True:
        began, worked = time.monotonic(), time.process_time()
        time.sleep(_WATCH_S)
        if time.process_time() - worked < _STARVED_SHARE * (time.monotonic() - began):
            with wanted.open("a+") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    os._exit(GAVE_WAY)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--plain", action="store_true")
    parser.add_argument("--give-way", action="store_true")
    parser.add_argument("folder", type=Path)
    parser.add_argument("modules", nargs="+")
    options = parser.parse_args()
    gc.set_threshold(200_000)  # Nearly all that numba makes is kept.
    if options.give_way:
        threading.Thread(target=_give_way, args=(options.folder / WANTED,), daemon=True).start()
    if not options.plain:
        take_short_cuts(_progress_writer(options.folder / PROGRESS, options.modules))
    code = object_code(options.modules[0], options.plain)
    with replacing(options.folder / CODE) as draft:
        draft.write_bytes(hashlib.sha256(code).digest() + code)


if __name__ == "__main__":
    main()
    os._exit(0)  # Freeing numba's objects one by one takes a second.
