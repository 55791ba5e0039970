"""A private PipeWire server with no sound card: the machine's own, or another release's."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import releases
from tests.support.daemon import wait_until
from tests.support.shared import ROOT

_PROGRAMS = ("pipewire", "wireplumber", "pipewire-pulse")
_WITHOUT_ROOTS_PRIORITY = () if os.getuid() else ("setpriv", "--bounding-set=-sys_nice")

needs_pipewire = pytest.mark.skipif(
    not all(map(shutil.which, (*_PROGRAMS, "pactl", "dbus-daemon")))
    or not Path("/", releases.LIBRARIES, "pipewire-0.3/jack").is_dir(),
    reason="PipeWire with its JACK and PulseAudio interfaces is not installed",
)
RELEASES = ["own", *(pytest.param(s, marks=pytest.mark.platforms) for s in ("trixie", "forky"))]


def _may_be_real_time():
    return not subprocess.run(["chrt", "--fifo", "5", "true"], capture_output=True).returncode


class PipeWire:
    """`root` is where another release's packages are unpacked.

    Its clients run with `env`; those that use its libjack also through `python` or `loader`.
    """

    def __init__(self, folder, root=None):
        self._folder, self._root, self._processes = folder, root or Path("/"), []
        libraries = self._root / releases.LIBRARIES
        bus = f"unix:path={folder}/bus"
        self.env = {
            **{f"XDG_{name}": str(folder) for name in ("RUNTIME_DIR", "CONFIG_HOME", "STATE_HOME")},
            "PIPEWIRE_RUNTIME_DIR": str(folder),
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "DBUS_SESSION_BUS_ADDRESS": bus,
            "DBUS_SYSTEM_BUS_ADDRESS": bus,
            "DISABLE_RTKIT": "1",
        }
        self.loader, self.python = [], sys.executable
        if root:
            self._use_release(root, libraries)
        else:
            self.env["LD_LIBRARY_PATH"] = str(libraries / "pipewire-0.3/jack")
        # As a service has. Without it, a busy machine can hold up the thread that has the GIL.
        self.real_time = ("chrt", "--fifo", "5") if _may_be_real_time() else ()
        self.ordinary = ("prlimit", "--rtprio=0", "--nice=0", *_WITHOUT_ROOTS_PRIORITY)
        self.command = (self.python, "-m", "midirouter")

    def _use_release(self, root, libraries):
        self.loader = releases.loader(root, "pipewire-0.3/jack", "pulseaudio", "pipewire-0.3")
        self.env |= {
            "SPA_PLUGIN_DIR": f"{libraries}/spa-0.2",
            "PIPEWIRE_MODULE_DIR": f"{libraries}/pipewire-0.3",
            "PIPEWIRE_CONFIG_DIR": f"{root}/usr/share/pipewire",
            "WIREPLUMBER_MODULE_DIR": f"{libraries}/wireplumber-0.5",
            "WIREPLUMBER_CONFIG_DIR": f"{root}/usr/share/wireplumber",
            "WIREPLUMBER_DATA_DIR": f"{root}/usr/share/wireplumber",
        }
        self.python = releases.this_python_through(self.loader, self._folder / "venv")
        dump = self._folder / "venv/bin/pw-dump"
        dump.write_text(f"#!/bin/sh\nexec {shlex.join(map(str, self.own('pw-dump')))}\n")
        dump.chmod(0o755)
        self.env["PATH"] = f"{dump.parent}:{os.environ['PATH']}"

    def start(self, period=None):
        """`period` fixes what clients would otherwise bargain for."""
        for leftover in ("bus", "pipewire-0", "pulse/native"):
            (self._folder / leftover).unlink(missing_ok=True)
        address = self.env["DBUS_SESSION_BUS_ADDRESS"]
        self.spawn("dbus-daemon", "--session", f"--address={address}", "--nofork")
        wait_until((self._folder / "bus").exists, "D-Bus")
        for name in _PROGRAMS:
            self.spawn(*self.own(name))
            wait_until((self._folder / "pipewire-0").exists, "PipeWire")
        wait_until(lambda: "Server Name" in self.run("pactl", "info"), "PipeWire's PulseAudio")
        if period:
            force = ("-n", "settings", "0", "clock.force-quantum", period)
            assert "set property" in self.run("pw-metadata", *force)

    def stop(self, server_first=False):
        for process in self._processes if server_first else reversed(self._processes):
            process.kill()
            process.wait()
        self._processes.clear()

    def spawn(self, *command, **options):
        """A program that ends with the server."""
        with (self._folder / "log").open("ab") as log:
            options = {"stdout": log, "stderr": log, "cwd": ROOT} | options
            process = subprocess.Popen(
                list(map(str, command)), env=os.environ | self.env, **options
            )
        self._processes.append(process)
        return process

    def own(self, program):
        """The words that start one of the release's programs."""
        return [*self.loader, self._root / "usr/bin" / program]

    def run(self, program, *arguments):
        """A tool's output. PulseAudio's tools are the machine's, whatever the release."""
        start = self.own(program) if program.startswith("pw-") else [program]
        command = list(map(str, [*start, *arguments]))
        env = os.environ | self.env
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60).stdout

    def add_sink(self, name):
        self.run(
            "pactl",
            "load-module",
            "module-null-sink",
            f"sink_name={name}",
            f"sink_properties=device.description={name}",
            "rate=48000",
        )
        wait_until(lambda: f"{name}.monitor" in self.run("pactl", "list", "short", "sources"))

    def link(self, source, target):
        wait_until(lambda: source in self.run("pw-link", "--output"), source)
        self.run("pw-link", source, target)

    def record(self, sink, path):
        """Stereo floats at 48 kHz, with so much buffer that the recorder adds no gaps."""
        form = ("--format=float32le", "--rate=48000", "--channels=2", "--latency-msec=500")
        with path.open("wb") as file:
            return self.spawn("parec", "-d", f"{sink}.monitor", *form, stdout=file)


class Program:
    """A JACK client of the server, in a process of its own: see jack_peer.py."""

    def __init__(self, server, name, folder, per_cycle=16):
        self._heard = folder / f"{name}.heard"
        self._heard.unlink(missing_ok=True)
        command = (
            *server.real_time,
            server.python,
            "-m",
            "tests.support.jack_peer",
            name,
            self._heard,
            per_cycle,
        )
        self.process = server.spawn(*command, stdin=subprocess.PIPE, text=True)
        wait_until(self._heard.exists, name)

    def send(self, *messages):
        print(*(message.hex() for message in messages), file=self.process.stdin, flush=True)

    def data(self):
        return self._heard.read_bytes()


@contextmanager
def pipewire(release="own", period=None):
    root = None if release == "own" else releases.release(release)
    # Not pytest's folder, whose name is too long for a socket.
    with tempfile.TemporaryDirectory() as folder:
        server = PipeWire(Path(folder), root)
        try:
            server.start(period)
            yield server
        finally:
            server.stop()
            print((Path(folder) / "log").read_text(errors="replace")[-2000:])
