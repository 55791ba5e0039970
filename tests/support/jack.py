"""A real JACK server with no sound card, and programs plugged into it."""

import os
import shutil
import socket
import subprocess
from collections import deque
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.ports import wait_until

needs_jack = pytest.mark.skipif(not shutil.which("jackd"), reason="jackd is not installed")

PERIOD = 256


class Server:
    def __init__(self, period, rate, waits):
        # Synchronous, so that on a loaded machine a late client delays the cycle and loses nothing.
        self._mode = ["--sync", "--timeout", "2000"] if waits else []
        self._timing = ["-r", str(rate), "-p", str(period)]
        # A killed server keeps one of JACK's eight slots until another of its name starts.
        self.name = f"midirouter-test-{os.getpid()}"
        self.process = None

    def start(self):
        options = ["-n", self.name, "--no-realtime", *self._mode]
        self.process = subprocess.Popen(
            ["jackd", *options, "-d", "dummy", *self._timing],
            env={**os.environ, "JACK_NO_AUDIO_RESERVATION": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_until(self._answers)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process.poll() is not None:
            self.start()
        self.process.terminate()
        self.process.wait()
        for leftover in Path("/dev/shm").glob(f"jack*_{self.name}_*"):
            leftover.unlink(missing_ok=True)

    def _answers(self):
        assert self.process.poll() is None, "jackd would not start"
        # Not asked with a client: one that leaves just as another joins can hang jackd 1.9.
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(f"/dev/shm/jack_{self.name}_{os.getuid()}_0") == 0


@contextmanager
def jack_server(period=PERIOD, rate=48000, waits=True):
    """The server is the default one of this process and its children meanwhile."""
    server = Server(period, rate, waits)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_DEFAULT_SERVER", server.name)
        server.start()
        try:
            yield server
        finally:
            server.stop()


class Program:
    """A client with one port. Times are frames, as `sent` and `heard` record them."""

    def __init__(self, name, sends, per_cycle=16):
        import jack

        jack.set_error_function(lambda _: None)

        def join():
            # A server listens before it serves, for long enough to time out on a busy machine.
            with suppress(jack.JackOpenError):
                return jack.Client(name, no_start_server=True)

        self.client = wait_until(join)
        ports = self.client.midi_outports if sends else self.client.midi_inports
        self.port = ports.register("out" if sends else "in")
        self.waiting = deque()
        self.sent, self.heard = [], []
        self._per_cycle = per_cycle
        self._cycles = 0
        self.client.set_process_callback(self._play if sends else self._record)
        self.client.activate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.deactivate()
        self.client.close()

    def connect(self, part_of_name):
        def find():
            side = {"is_input" if self.port.is_output else "is_output": True}
            return self.client.get_ports(part_of_name, is_midi=True, **side)

        self.port.connect(wait_until(find)[0])
        self.await_connection()

    def await_connection(self):
        wait_until(lambda: self.port.number_of_connections)
        start = self._cycles
        wait_until(lambda: self._cycles > start + 2)

    def send(self, *messages):
        self.waiting.extend(messages)

    def data(self):
        return b"".join(message for _, message in list(self.heard))

    def _play(self, frames):
        import jack

        self._cycles += 1
        self.port.clear_buffer()
        # The port's own methods would take most of a period over a burst.
        lib, start = jack._lib, self.client.last_frame_time
        buffer = lib.jack_port_get_buffer(self.port._ptr, frames)
        offset = self._cycles % max(frames // self._per_cycle, 1)
        for index in range(min(len(self.waiting), self._per_cycle)):
            data, frame = self.waiting[0], index * frames // self._per_cycle + offset
            if len(data) > lib.jack_midi_max_event_size(buffer):
                break
            assert not lib.jack_midi_event_write(buffer, frame, data, len(data))
            self.sent.append((start + frame, self.waiting.popleft()))

    def _record(self, _frames):
        self._cycles += 1
        start = self.client.last_frame_time
        self.heard += [(start + frame, data[:]) for frame, data in self.port.incoming_midi_events()]
