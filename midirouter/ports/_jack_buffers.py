"""The calls into libjack that the process callback makes.

JACK-Client gives up the interpreter at every call, so up to three times an event. Another thread
then takes it, and on a busy machine may be put aside with it until the cycle is over. These calls
keep it, and none of them blocks. They loop in `map`, where Python does not switch threads either.
"""

import ctypes
import struct
from collections.abc import Sequence
from ctypes import c_char_p, c_int, c_size_t, c_ssize_t, c_uint32, c_void_p
from itertools import compress, repeat
from typing import Any

import jack

_LIBJACK = ctypes.PyDLL(jack._libname)
# jack_midi_event_t: the frame, the size and the address.
_EVENT = struct.Struct("INP")


def _function(name: str, result: Any, *arguments: Any, library: ctypes.PyDLL = _LIBJACK) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, library))


cycle_start = _function("jack_last_frame_time", c_uint32, c_void_p)
sample_rate = _function("jack_get_sample_rate", c_uint32, c_void_p)
frames_since_cycle_start = _function("jack_frames_since_cycle_start", c_uint32, c_void_p)
buffer_of = _function("jack_port_get_buffer", c_void_p, c_void_p, c_uint32)
clear = _function("jack_midi_clear_buffer", None, c_void_p)
room_in = _function("jack_midi_max_event_size", c_size_t, c_void_p)
count_lost = _function("jack_midi_get_lost_event_count", c_uint32, c_void_p)
count_events = _function("jack_midi_get_event_count", c_uint32, c_void_p)
_midi_buffer_bytes = _function("jack_port_type_get_buffer_size", c_size_t, c_void_p, c_char_p)
_get = _function("jack_midi_event_get", c_int, c_void_p, c_void_p, c_uint32)
_write = _function("jack_midi_event_write", c_int, c_void_p, c_uint32, c_char_p, c_size_t)
_bytes_at = _function(
    "PyBytes_FromStringAndSize", ctypes.py_object, c_void_p, c_ssize_t, library=ctypes.pythonapi
)


def handle_of(thing: jack.Client | jack.Port) -> int:
    return int(jack._ffi.cast("uintptr_t", thing._ptr))


def buffer_bytes(client: int) -> int:
    return int(_midi_buffer_bytes(client, b"8 bit raw midi"))


def _locate(buffer: int, indices: range) -> list[tuple[int, int, int]]:
    events = ctypes.create_string_buffer(len(indices) * _EVENT.size)
    first = ctypes.addressof(events)
    list(map(_get, range(first, first + len(events), _EVENT.size), repeat(buffer), indices))
    return list(_EVENT.iter_unpack(events))


def read(buffer: int, count: int) -> list[tuple[int, bytes]]:
    """Each event's frame and bytes."""
    frames, sizes, addresses = zip(*_locate(buffer, range(count)), strict=True)
    return list(compress(zip(frames, map(_bytes_at, addresses, sizes), strict=True), sizes))


class Burst:
    """A copy of a port's buffer, to be read after its cycle. Copying takes no time to speak of.

    JACK 2 and PipeWire place events by their offset, so libjack can read a copy.
    """

    def __init__(self, buffer: int, size: int, count: int) -> None:
        self._copy: bytes = _bytes_at(buffer, size)
        self._unread = range(count)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Burst) and self._copy == other._copy

    def __bool__(self) -> bool:
        return bool(self._unread)

    def take(self, most: int) -> list[bytes | None]:
        """None stands for an event that is not within the copy."""
        copy, indices, self._unread = self._copy, self._unread[:most], self._unread[most:]
        start = ctypes.cast(c_char_p(copy), c_void_p).value or 0
        return [
            copy[at - start : at - start + size] if 0 <= at - start <= len(copy) - size else None
            for _, size, at in _locate(start, indices)
            if size
        ]


def write(buffer: int, frames: Sequence[int], events: Sequence[bytes]) -> bool:
    """Returns whether all were taken."""
    return not any(list(map(_write, repeat(buffer), frames, events, map(len, events))))
