"""Ports on a loop of their own, with a listener that records what they say."""

import signal
import threading
import time
from contextlib import contextmanager
from itertools import zip_longest

from midirouter.ports._loop import Loop
from midirouter.ports._port import PortSettings
from midirouter.ports._ports import Ports
from midirouter.ports._spec import parse_port

NOTE_ON, NOTE_OFF = b"\x90\x3c\x40", b"\x80\x3c\x00"


def wait_until(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


@contextmanager
def held_up(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def sysex(size):
    return b"\xf0\x7d" + bytes(i * 7 % 127 for i in range(size - 3)) + b"\xf7"


def notes(count):
    return [bytes([0x90 | i % 16, i // 16 % 128, 1 + i % 127]) for i in range(count)]


def assert_same(data, expected):
    """With a short report, however long the two are."""
    if data != expected:
        pairs = enumerate(zip_longest(data, expected))
        at = next(index for index, (one, other) in pairs if one != other)
        raise AssertionError(f"{len(data)} of {len(expected)} bytes, the first wrong one at {at}")


def read_exactly(connection, size):
    connection.settimeout(30)
    data = bytearray()
    while len(data) < size:
        more = connection.recv(size - len(data))
        assert more, f"closed after {len(data)} of {size} bytes"
        data += more
    return bytes(data)


class Probe:
    """An open port and its listener. `forward` hears each piece of input."""

    def __init__(self, loop):
        self._loop = loop
        self.port = None
        self.peers = {}
        self.events = []
        self.data = bytearray()
        self.forward = lambda data, peer: None

    def connected(self, peer, hears):
        self.events.append("stray connect" if peer in self.peers else "connected")
        self.peers[peer] = hears

    def disconnected(self, peer):
        self.events.append("disconnected" if peer in self.peers else "stray disconnect")
        self.peers.pop(peer, None)

    def received(self, data, peer):
        if peer not in self.peers:
            self.events.append("stray data")
        self.data += data
        self.forward(data, peer)

    def send(self, *messages, **options):
        with self._loop.lock:
            for message in messages:
                self.port.send(message, **options)

    def status(self):
        with self._loop.lock:
            return self.port.status()

    def close(self):
        with self._loop.lock:
            if self.port:
                self.port.close()
            self.port = None


class Rig:
    def __init__(self, driver):
        self.loop = Loop()
        self.ports = Ports(driver, self.loop)
        self.probes = []

    def open(self, port, **settings):
        probe = Probe(self.loop)
        settings = PortSettings(f"device{len(self.probes)}", parse_port(port), **settings)
        with self.loop.lock:
            probe.port = self.ports.open(settings, probe)
        self.probes.append(probe)
        return probe

    def list(self):
        with self.loop.lock:
            return self.ports.list()


@contextmanager
def running_ports(driver="auto"):
    rig = Rig(driver)
    thread = threading.Thread(target=rig.loop.run, daemon=True)
    thread.start()
    try:
        yield rig
    finally:
        rig.loop.stop()
        thread.join()
        for probe in rig.probes:
            probe.close()
        with rig.loop.lock:
            rig.ports.close()
        rig.loop.close()
    assert not [event for probe in rig.probes for event in probe.events if "stray" in event]
