"""A pair of JACK ports of ours, and what waits for the next cycle to leave by them."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import jack

from midirouter.ports import _jack_buffers as buffers
from midirouter.ports._driver import Inlet
from midirouter.ports._jack_encoding import MOST_CYCLE_BYTES, Encoding
from midirouter.ports._loop import Callback, Loop
from midirouter.ports._missed_cycles import HeldKeys, continues_sysex, is_unfinished_sysex, repair
from midirouter.ports._output import NOTES_IN_DOUBT, Wire

# JACK mixes all that is connected to a port, so they count as one sender.
SENDER = 1
# Writing takes time out of the cycle, as does reading for the listener.
_LEAST_FRAMES_PER_EVENT = 2
_EVENTS_THAT_ANY_PERIOD_TAKES = 64
# More input than this is not even read within its cycle.
_FRAMES_PER_EVENT_OF_BURST = 4
_MOST_REPEATS = 3

# Each event's frame and bytes, or all of them as one burst.
Input: TypeAlias = Sequence[tuple[int, bytes | buffers.Burst]]


class Cycle:
    """The frame of the event being routed, or else 0."""

    frame = 0


class JackLink:
    """`settle`, `read` and `play` are for the process callback, in that order."""

    def __init__(
        self,
        loop: Loop,
        inlet: Inlet,
        cycle: Cycle,
        encoding: Encoding,
        period_s: float,
        remove: Callable[["JackLink"], None],
    ) -> None:
        self._loop = loop
        self._cycle = cycle
        self._encoding = encoding
        self._remove = remove
        self._client_handle = self._input_handle = self._output_handle = 0
        self._last_read: Input = []
        # Each event's frame, bytes and packed size.
        self._pending: deque[tuple[int, bytes, int]] = deque()
        # Packed bytes. Each count has one thread that writes it.
        self._taken = self._played = 0
        # The last cycle's output, which is in doubt until the next cycle has come on time.
        self._last_played: list[bytes] = []
        self._repeats: dict[bytes, int] = {}
        # The pieces that have left of an unfinished SysEx, and how often it has been begun again.
        self._begun: list[bytes] = []
        self._restarts = 0
        self._is_sysex_cut = False
        # Who waits for `_played` to reach a count.
        self._waiting: deque[tuple[int, Callback]] = deque()
        self.inlet = inlet
        self.keys = HeldKeys(loop, lambda data: inlet.deliver(data, SENDER), inlet.released)
        self.input: jack.OwnMidiPort | None = None
        self.output: jack.OwnMidiPort | None = None
        self.others: list[jack.Port] = []
        self.is_broken = self.is_closed = self.is_connecting = False
        piece_bytes = encoding.piece_bytes
        self.wire = Wire(
            self._write, None, piece_bytes, piece_bytes, period_s, when_carried=self._when_carried
        )

    def register(self, client: jack.Client, input_name: str, output_name: str) -> None:
        self._client_handle = buffers.handle_of(client)
        if input_name:
            self.input = client.midi_inports.register(input_name)
            self._input_handle = buffers.handle_of(self.input)
        if output_name:
            self.output = client.midi_outports.register(output_name)
            self._output_handle = buffers.handle_of(self.output)

    @property
    def is_sending(self) -> bool:
        return bool(self._pending)

    def close(self) -> None:
        self.is_closed = True
        self.keys.forget()
        self._remove(self)
        while self._waiting:
            self._loop.call_soon_threadsafe(self._waiting.popleft()[1])

    def settle(self, missed_cycles: int) -> None:
        if missed_cycles:
            self._loop.call_soon_threadsafe(partial(self.inlet.missed, missed_cycles))
        if self._last_played:
            self._follow_sysex()
            if missed_cycles:
                self._repair()
            else:
                self._repeats = {}
            self._last_played = []
        while self._waiting and self._waiting[0][0] <= self._played:
            self._loop.call_soon_threadsafe(self._waiting.popleft()[1])

    def read(self, frames: int, is_repeat: bool) -> tuple[Input, bool]:
        """The cycle's input, and whether the server lost some."""
        before, self._last_read = self._last_read, []
        buffer = self._input_handle and buffers.buffer_of(self._input_handle, frames)
        count = buffer and buffers.count_events(buffer)
        if not count:
            return [], False
        if count > max(_EVENTS_THAT_ANY_PERIOD_TAKES, frames // _FRAMES_PER_EVENT_OF_BURST):
            size = buffers.buffer_bytes(self._client_handle)
            self._last_read = [(0, buffers.Burst(buffer, size, count))]
        else:
            self._last_read = buffers.read(buffer, count)
        # A callback that catches up may be given the same input twice.
        if is_repeat and self._last_read == before:
            return [], False
        return self._last_read, bool(buffers.count_lost(buffer))

    def play(self, frames: int, rests: bool) -> None:
        buffer = self._output_handle and buffers.buffer_of(self._output_handle, frames)
        if not buffer:
            return
        buffers.clear(buffer)
        if self._pending and not rests:
            room = min(buffers.room_in(buffer), MOST_CYCLE_BYTES)
            times, self._last_played = self._take(frames, room)
            if not buffers.write(buffer, times, self._last_played):
                raise jack.JackError("the server refused an event that it had room for")

    def _take(self, frames: int, room: int) -> tuple[list[int], list[bytes]]:
        pending, latest = self._pending, 0
        times: list[int] = []
        events: list[bytes] = []
        most = max(_EVENTS_THAT_ANY_PERIOD_TAKES, frames // _LEAST_FRAMES_PER_EVENT)
        for _ in range(min(len(pending), most)):
            frame, data, size = pending[0]
            if self._is_sysex_cut and self._is_rest_of_cut(data):
                self._played += pending.popleft()[2]
                continue
            # A write that fails would be reported to the listener as a lost event.
            if size > room:
                if not events and (part := self._take_part(room)):
                    return [0], [part]
                break
            if frame > latest:
                latest = min(frame, frames - 1)
            times.append(latest)
            events.append(data)
            pending.popleft()
            room -= size
            self._played += size
        return times, events

    def _take_part(self, room: int) -> bytes:
        """For a server with smaller buffers than usual."""
        _, data, size = self._pending[0]
        if (cut := self._encoding.longest_event(room)) <= 0:
            return b""
        rest = self._encoding.continuation + data[cut:]
        rest_size = self._encoding.packed_bytes(len(rest))
        self._pending[0] = (0, rest, rest_size)
        self._played += size - rest_size
        return data[:cut]

    def _is_rest_of_cut(self, event: bytes) -> bool:
        """What is sent again goes before the rest, so only its end or the next SysEx ends a cut."""
        is_rest = continues_sysex(event)
        if event[0] == 0xF0 or (is_rest and event[-1] == 0xF7):
            self._is_sysex_cut = False
        return is_rest

    def _follow_sysex(self) -> None:
        # Two pieces never fit in one cycle, so only its last event can be an unfinished one.
        last = next((event for event in reversed(self._last_played) if event[0] < 0xF8), None)
        if last and is_unfinished_sysex(last):
            self._begun = [*self._begun, last] if continues_sysex(last) else [last]
        elif last:
            self._begun, self._restarts = [], 0

    def _repair(self) -> None:
        again, fleeting, vital, is_cut = repair(self._last_played)
        # With a limit, or nothing new would leave while every cycle is late.
        self._repeats = {event: self._repeats.get(event, 0) + 1 for event in again}
        events = [event for event in again if self._repeats[event] <= _MOST_REPEATS]
        vital += len(again) - len(events)
        if is_cut and self._restarts < _MOST_REPEATS:
            # Nobody has acted on it yet, and a new F0 discards what has arrived of it.
            events += self._begun
            self._restarts += 1
            vital -= 1
        elif is_cut:
            self._is_sysex_cut, self._restarts = True, 0
        for event in reversed(events):
            size = self._encoding.packed_bytes(len(event))
            self._pending.appendleft((0, event, size))
            self._played -= size
        settings = "SysEx or settings that an xrun may have lost or cut short"
        for what, count in ((NOTES_IN_DOUBT, fleeting), (settings, vital)):
            if count:
                self._loop.call_soon_threadsafe(partial(self.inlet.refused, what, count))

    def _when_carried(self, done: Callback) -> None:
        self._waiting.append((self._taken, done))

    def _write(self, data: bytes) -> int:
        if self.is_connecting:
            return 0
        event = self._encoding.continuation + data if continues_sysex(data) else data
        size = self._encoding.packed_bytes(len(event))
        # No more than a cycle's worth waits here, so that a pause starts when its message leaves.
        if self._pending and self._taken - self._played + size > MOST_CYCLE_BYTES:
            return 0
        self._taken += size
        self._pending.append((self._cycle.frame, event, size))
        return len(data)
