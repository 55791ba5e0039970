"""Installing from wheels alone, and running, on other Pythons and with other versions."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import releases
from tests.support.daemon import run_command
from tests.support.installs import assert_the_demo_plays, call, copy_checkout, fetch_tool
from tests.support.shared import ROOT

pytestmark = pytest.mark.timeout(3600)

# What leans most on the interpreter and the libraries.
TESTS = ("tests/ports", "tests/system/test_daemon_on_jack.py", "tests/audio/test_stream.py")


@pytest.fixture
def newest():
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = [path for folder in folders for path in folder.glob("python3.[1-9][0-9]")]
    for python in sorted(found, key=lambda path: path.name, reverse=True):
        # A shim of pyenv's may lead nowhere, and Debian packs venv's pip separately.
        if not subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode:
            print(f"The newest Python is {python}")
            return python
    return Path(sys.executable)


@pytest.fixture(scope="module")
def uv(tmp_path_factory):
    return fetch_tool(tmp_path_factory.mktemp("tools"), "uv")


@pytest.mark.online
def test_make_installs_on_the_newest_python_and_the_demo_plays(newest, tmp_path):
    tree = copy_checkout(tmp_path)
    call("make", f"PYTHON={newest}", ".venv/installed", cwd=tree)
    assert_the_demo_plays(tmp_path, tree / ".venv/bin/midirouter")


@pytest.mark.platforms
def test_pipx_installs_on_the_newest_python(newest, tmp_path):
    homes = {f"PIPX_{name}": str(tmp_path / name) for name in ("HOME", "BIN_DIR", "MAN_DIR")}
    pipx = fetch_tool(tmp_path, "pipx")
    call(*pipx, "install", "--python", newest, copy_checkout(tmp_path), env=homes)
    result = run_command("ports", "--driver", "rtmidi", command=[tmp_path / "BIN_DIR/midirouter"])
    has_no_wheel = newest.name >= "python3.13"
    assert ("pipx inject midirouter python-rtmidi" in result.stderr) == has_no_wheel


@pytest.mark.platforms
@pytest.mark.parametrize("machine", ["x86_64", "aarch64"])
@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_all_that_make_test_needs_has_a_wheel(uv, version, machine):
    target = ("--python-version", version, "--python-platform", f"{machine}-manylinux_2_36")
    wanted = ("--extra", "test", "--constraint", "requirements.lock", "pyproject.toml")
    chosen = call(*uv, "pip", "compile", "--only-binary", ":all:", *target, *wanted, cwd=ROOT)
    assert ("python-rtmidi==" in chosen) == (version < "3.13")


@pytest.mark.platforms
def test_python_3_14(tmp_path):
    root, tree, venv = releases.release("forky"), copy_checkout(tmp_path), tmp_path / "venv"
    # This machine's JACK keeps a database, which another build of libdb complains of.
    for library in (root / releases.LIBRARIES).glob("libdb-*"):
        library.unlink()
    start = [*releases.loader(root), "--argv0"]
    python = releases.write_python(venv / "bin/python", start, root / "usr/bin/python3.14")
    (venv / "pyvenv.cfg").write_text(f"home = {root}/usr/bin\n")
    pip = (sys.executable, "-m", "pip", "--python", python, "install", "--quiet")
    call(*pip, "--constraint", "requirements.lock", ".[test]", cwd=tree)
    assert_the_demo_plays(tmp_path, python, "-m", "midirouter")
    call(python, "-m", "pytest", "--collect-only", "-q", cwd=tree)
    print(call(python, "-m", "pytest", "-q", *TESTS, cwd=tree))


@pytest.mark.platforms
def test_the_lowest_versions_allowed(uv, tmp_path):
    tree, python = copy_checkout(tmp_path), tmp_path / "venv/bin/python"
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    install = (*uv, "pip", "install", "--python", python, "--only-binary", ":all:")
    print(call(*install, "--resolution", "lowest-direct", "--editable", tree))
    call(*install, "pytest", "pytest-timeout", "pytest-xdist", "hypothesis", "playwright")
    assert_the_demo_plays(tmp_path, python, "-m", "midirouter")
    more = ("tests/system/test_daemon_on_pipewire.py", "tests/web/test_server.py")
    print(call(python, "-m", "pytest", "-q", *TESTS, *more, cwd=tree))


@pytest.mark.platforms
def test_serial_rates_on_a_newer_c_library_than_python_was_built_for(tmp_path):
    start = releases.loader(releases.release("forky"))
    python = releases.this_python_through(start, tmp_path / "venv")
    version = call(python, "-c", "import os; print(os.confstr('CS_GNU_LIBC_VERSION'))")
    assert version >= "glibc 2.42"
    call(python, "-m", "pytest", "-q", "tests/ports/test_serial.py", cwd=ROOT)
