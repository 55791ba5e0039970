"""Compiled kernels, kept as object files and loaded without numba.

Importing numba and reading its own cache costs half a second and 100 MB at each start. So a child
process compiles once (see `_compile`), which also leaves the daemon's interpreter free to route.
"""

import fcntl
import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from midirouter._errors import MidirouterError
from midirouter._text import printable
from midirouter.synth._cache import versioned_folder
from midirouter.synth._fingerprint import ROOT, fingerprint

CODE, PROGRESS, WANTED = "code.o", "progress", "wanted"  # The files in a kernel's folder.
GAVE_WAY = os.EX_TEMPFAIL
DIGEST_BYTES = 32

_COMPILER = "midirouter.synth._compile"
_TOOLS = ("_compile.py", "_native.py", "_numba_short_cuts.py")
_PROCESSOR_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")


def target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    cpu, features = _processor()
    # The linker for code in memory wants these models, as in numba itself.
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=cpu, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _processor() -> tuple[str, str]:
    name, features = (os.environ.get(setting, "") for setting in _PROCESSOR_SETTINGS)
    if name:
        return name, features
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor.
        return llvm.get_host_cpu_name(), ""


def _numba_version() -> str:
    """Its own record, which is read much sooner than the list of installed packages."""
    if (spec := find_spec("numba")) and spec.origin:
        record = Path(spec.origin).with_name("_version.py")
        if record.exists():
            return record.read_text(encoding="utf-8")
    from importlib.metadata import version

    return version("numba")


def toolchain() -> tuple[object, ...]:
    """All but a kernel's own sources that decides what its code will be."""
    versions = (sys.version_info[:2], _numba_version(), llvmlite.__version__, np.__version__)
    tools = [Path(__file__).with_name(name).read_bytes() for name in _TOOLS]
    return *versions, llvm.get_process_triple(), _processor(), *tools


def symbol(name: str) -> str:
    return f"midirouter_{name}"


class Kernel:
    """The `numba.cfunc`s of a module. `packages` are those whose modules it imports by name."""

    def __init__(self, name: str, module: str, *packages: str) -> None:
        self.name = name
        self._module = module
        self._packages = packages

    @property
    def modules(self) -> list[str]:
        return [self._module] + [
            f"{package}.{path.stem}"
            for package in self._packages
            for path in ROOT.joinpath(*package.split(".")).glob("_[a-z]*.py")
        ]

    @cached_property
    def folder(self) -> Path:
        return versioned_folder(self.name, repr((fingerprint(self.modules), toolchain())).encode())

    def addresses(self, *names: str) -> tuple[int, ...]:
        """Compiles if need be."""
        return tuple(self._linker.get_function_address(symbol(name)) for name in names)

    @cached_property
    def _linker(self) -> llvm.ExecutionEngine:
        """The code lives as long as this does."""
        code = self.compile()
        linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        linker.add_object_file(llvm.ObjectFileRef.from_data(code))
        linker.finalize_object()
        return linker

    def stored(self) -> bytes:
        """Nothing, unless the file is whole: damaged code would crash the process."""
        try:
            stored = (self.folder / CODE).read_bytes()
        except OSError:
            return b""
        code = stored[DIGEST_BYTES:]
        return code if hashlib.sha256(code).digest() == stored[:DIGEST_BYTES] else b""

    def progress(self) -> float:
        """From 0 to 1, whoever is compiling."""
        if (self.folder / CODE).exists():
            return 1.0
        try:
            return float((self.folder / PROGRESS).read_text())
        except (OSError, ValueError):
            return 0.0

    def compile(self, gives_way: bool = False) -> bytes:
        """Whoever comes second waits, and finds the work done.

        A compile that `gives_way` stops if it is starved of time while someone waits for it.
        """
        if code := self.stored():
            return code
        with (
            self._lock(WANTED, fcntl.LOCK_UN if gives_way else fcntl.LOCK_SH),
            self._lock("lock", fcntl.LOCK_EX),
        ):
            if code := self.stored():
                return code
            flags = ["--give-way"] if gives_way else []
            child = self._run_compiler(*flags)
            if child.returncode == GAVE_WAY:
                return b""
            if child.returncode:  # The short cut leans on numba's insides, which may change.
                child = self._run_compiler("--plain", *flags)
        if (code := self.stored()) or child.returncode == GAVE_WAY:
            return code
        reason = child.stderr.strip().splitlines() or [f"exit status {child.returncode}"]
        error = MidirouterError(f"the synth could not be compiled: {printable(reason[-1])}")
        error.add_note(child.stderr)
        raise error

    @contextmanager
    def _lock(self, name: str, kind: int) -> Iterator[None]:
        with (self.folder / name).open("a+") as file:
            fcntl.flock(file, kind)
            yield

    def _run_compiler(self, *flags: str) -> "subprocess.CompletedProcess[str]":
        # Numba's other settings would change the code but not its folder.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("NUMBA_") or name in _PROCESSOR_SETTINGS
        }
        return subprocess.run(
            [sys.executable, "-P", "-m", _COMPILER, *flags, str(self.folder), *self.modules],
            env=environment | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            cwd=self.folder,  # Numba would read a settings file in the working folder.
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
