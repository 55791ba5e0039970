"""What the daemon sends down the pipe to its synth. Log lines in JSON come back."""

import io
import os
import pickle
import select
import struct
import time
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple, TypeAlias

from midirouter.neutral._events import Event
from midirouter.neutral._player import SongFont, SynthSettings

FILE_PREFIX = "file:"
STATUS = "status"  # The level of the log lines that carry figures.

_HEADER = struct.Struct("=qII?")


class Start(NamedTuple):
    settings: SynthSettings
    keep_recording: bool


class Signal(Enum):
    TICK = 0  # All that came before this time has been sent.
    CLOSE = 1  # The device is gone.
    END = 2


Body: TypeAlias = Event | SongFont | Signal | Start


class Packet(NamedTuple):
    stamp_ns: int
    device: int
    body: Body


def now_ns() -> int:
    return time.clock_gettime_ns(time.CLOCK_MONOTONIC)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> tuple[type, tuple[object]]:
        # Plugins' tables may be read-only views or lazy, which cannot be pickled.
        if isinstance(value, Mapping):
            return dict, (dict(value),)
        return NotImplemented  # type: ignore[no-any-return]


def encode(device: int, body: Body) -> bytes:
    stamp_ns = now_ns()
    if isinstance(body, bytes):
        return _HEADER.pack(stamp_ns, device, len(body), False) + body
    pickled = io.BytesIO()
    _Pickler(pickled).dump(body)
    return _HEADER.pack(stamp_ns, device, pickled.tell(), True) + pickled.getvalue()


class Reader:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._data = bytearray()

    def next(self, timeout_s: float | None = None) -> Packet | None:
        """None if nothing came in time. A closed pipe reads as END."""
        while not (packet := self._take()):
            if not select.select([self._descriptor], [], [], timeout_s)[0]:
                return None
            if not (data := os.read(self._descriptor, 1 << 16)):
                return Packet(now_ns(), 0, Signal.END)
            self._data += data
        return packet

    def _take(self) -> Packet | None:
        if len(self._data) < _HEADER.size:
            return None
        stamp_ns, device, size, pickled = _HEADER.unpack_from(self._data)
        end = _HEADER.size + size
        if len(self._data) < end:
            return None
        body = bytes(self._data[_HEADER.size : end])
        del self._data[:end]
        return Packet(stamp_ns, device, pickle.loads(body) if pickled else body)
