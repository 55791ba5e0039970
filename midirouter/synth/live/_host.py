"""The daemon's side: feeds one synth process, relays its log, and restarts it if it stops."""

import itertools
import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from midirouter._log import log
from midirouter.neutral._events import Event
from midirouter.neutral._player import SongFont, SynthSettings
from midirouter.synth.live._standing import Standing
from midirouter.synth.live._wire import FILE_PREFIX, STATUS, Signal, Start, encode

_TICK_S = 0.25
_MOST_WAITING_BYTES = 64 << 20
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 30.0
_CLOSE_LIVE_S, _CLOSE_RECORDING_S = 3.0, 600.0

# A restart or a reload must not overwrite what this daemon has recorded.
_outputs_used: set[str] = set()


def spawn(module: str) -> "subprocess.Popen[bytes]":
    """In a session of its own, so that Ctrl-C at the terminal reaches only the daemon."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        bufsize=0,
        start_new_session=True,
    )


class Host:
    def __init__(self, settings: SynthSettings) -> None:
        self.settings = settings
        self._records = settings.audio.startswith(FILE_PREFIX)
        self._lock = threading.Lock()
        self._devices: dict[int, Standing] = {}
        self._numbers = itertools.count()
        self._waiting = bytearray()
        self._pipe: int | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._closing = threading.Event()
        self._figures: dict[str, object] = {}
        self._restarts = 0
        self._last_words = ""
        self._prepare_start()
        self._thread = threading.Thread(target=self._supervise, name="synth", daemon=True)
        self._thread.start()

    def open_device(self) -> int:
        with self._lock:
            number = next(self._numbers)
            self._devices[number] = Standing()
            return number

    def play(self, device: int, event: Event | SongFont) -> None:
        with self._lock:
            if standing := self._devices.get(device):
                packet = encode(device, event)
                standing.apply(event)
                self._send(packet)

    def close_device(self, device: int) -> bool:
        """Whether that was the last one."""
        with self._lock:
            del self._devices[device]
            self._send(encode(device, Signal.CLOSE))
            return not self._devices

    def status(self) -> dict[str, object]:
        return {**self._figures, "restarts": self._restarts}

    def close(self) -> None:
        """Waits for a recording to be finished, even if the compile has yet to end."""
        with self._lock:
            self._closing.set()
            self._send(encode(0, Signal.END))
        if self._records or self._figures["state"] != "starting":
            self._thread.join(_CLOSE_RECORDING_S if self._records else _CLOSE_LIVE_S)
        with self._lock:
            self._kill()
        self._thread.join(_CLOSE_LIVE_S)

    def _send(self, packet: bytes) -> None:
        self._waiting += packet
        if self._pipe is not None:
            try:
                del self._waiting[: os.write(self._pipe, self._waiting)]
            except OSError:  # Full, or the synth has died; the supervisor sees to both.
                return

    def _prepare_start(self) -> None:
        """Replaces what waits with all that a new synth needs."""
        audio = self.settings.audio
        self._figures = {
            "state": "starting",
            "output": audio,
            "load": 0,
            "overruns": 0,
            "voices": 0,
        }
        self._waiting[:] = encode(0, Start(self.settings, audio in _outputs_used))
        _outputs_used.add(audio)
        for number, standing in self._devices.items():
            self._waiting += b"".join(encode(number, event) for event in standing.events())

    def _kill(self) -> None:
        if self._child and self._child.returncode is None:
            with suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)  # Its compiler too.

    def _supervise(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while self._records or not self._closing.is_set():
            began = time.monotonic()
            try:
                reason = self._run()
            except OSError as error:
                reason = str(error)
            with self._lock:
                closing = self._closing.is_set()
                if not closing:
                    self._prepare_start()
            if closing:
                if reason and self._records:
                    log.error("the recording is not complete", reason=reason)
                return
            if time.monotonic() - began > _LONGEST_PAUSE_S:
                pause_s = _FIRST_PAUSE_S
            log.error("the synth stopped, and will be restarted", reason=reason, after_s=pause_s)
            self._figures |= {"state": "failed", "problem": reason}
            self._restarts += 1
            self._closing.wait(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _run(self) -> str:
        """One life of the synth. Returns why it ended, unless it ended well."""
        self._last_words = ""
        with spawn("midirouter.synth.live._child") as child:
            assert child.stdin and child.stdout
            os.set_blocking(child.stdin.fileno(), False)
            with self._lock:
                self._child, self._pipe = child, child.stdin.fileno()
                if self._closing.is_set() and not self._records:
                    self._kill()
            try:
                self._converse(child.stdin.fileno(), child.stdout.fileno())
            finally:
                with self._lock:
                    self._kill()
                    self._child = self._pipe = None
        if child.returncode < 0:
            return signal.strsignal(-child.returncode) or "killed"
        return (self._last_words or "it failed") if child.returncode else ""

    def _converse(self, commands: int, reports: int) -> None:
        unfinished = b""
        poll = select.poll()
        poll.register(reports, select.POLLIN)
        while True:
            with self._lock:
                self._send(encode(0, Signal.TICK) if self._records else b"")
                if len(self._waiting) > _MOST_WAITING_BYTES:
                    raise OSError("it no longer takes events")
                if self._waiting:
                    poll.register(commands, select.POLLOUT)
                else:
                    with suppress(KeyError):
                        poll.unregister(commands)
            if reports in dict(poll.poll(_TICK_S * 1000)):
                if not (data := os.read(reports, 1 << 16)):
                    return
                *lines, unfinished = (unfinished + data).split(b"\n")
                for line in filter(None, lines):
                    self._relay(line.decode(errors="replace"))

    def _relay(self, line: str) -> None:
        try:
            record = dict(json.loads(line))
            level, event = record.pop("level"), record.pop("event")
        except (ValueError, TypeError, KeyError):  # A traceback, or a sound library's chatter.
            self._last_words = line.strip() or self._last_words
            log.debug("the synth printed", text=line)
            return
        if level == STATUS:
            self._figures = record
        else:
            getattr(log, level)(event, **record)
