"""Feeding one wire from its queue, without ever waiting for it."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from midirouter._log import log
from midirouter.ports._loop import Callback, File, Loop, Timer
from midirouter.ports._queue import PacedQueue
from midirouter.ports._shedding import STAGES

# Small, so that one flooding peer keeps the others waiting for only a few milliseconds.
READ_BYTES = 2048
# 10 ms of a MIDI cable: the longest that a clock byte waits behind a SysEx.
_PACED_PIECE_BYTES = 32
_STREAM_PIECE_BYTES = 4096
_RETRY_S = (0.001, 0.1)
_WRITES_PER_TURN = 256
_CLOSING_S = 0.5
NOTES_IN_DOUBT = "notes or clock that an xrun may have lost"
_FLEETING = ("late clock", NOTES_IN_DOUBT, *(what for what, _ in STAGES[:-1]))


@dataclass(frozen=True)
class Wire:
    """Where an output writes."""

    # Returns how many bytes it took. It reports its own failure, later, and raises nothing.
    write: Callable[[bytes], int]
    # A byte stream that the loop can wait on. Without one, a full wire is tried again shortly.
    stream: File | None = None
    piece_bytes: int = _STREAM_PIECE_BYTES
    paced_piece_bytes: int = _PACED_PIECE_BYTES
    # How long the wire may hold a message back, which would shorten the pause after it.
    delay_s: float = 0.0
    # For a wire that cannot tell when it is full: a speed at which it is not.
    most_bytes_per_s: float = 0.0
    # For a wire that learns of a loss only later: calls back once all written so far is past that.
    when_carried: Callable[[Callback], None] | None = None


class Losses:
    """Counts and logs what one device has lost."""

    def __init__(self, device: str) -> None:
        self._device = device
        self.dropped = 0
        self.vital = 0  # Those of the dropped that may have been SysEx or settings.
        self.overruns = 0

    def drop(self, count: int, what: str) -> None:
        self.dropped += count
        self.vital += count * (what not in _FLEETING)
        log.warning("output dropped", device=self._device, count=count, what=what)

    def overrun(self, event: str) -> None:
        self.overruns += 1
        log.warning(event, device=self._device)

    def figures(self, outputs: Collection["Output"]) -> dict[str, object]:
        queued = sum(output.queued() for output in outputs)
        return {"queued": queued, "dropped": self.dropped, "overruns": self.overruns}


class Output:
    def __init__(self, loop: Loop, wire: Wire, bytes_per_s: float, losses: Losses) -> None:
        bytes_per_s = min(filter(None, (bytes_per_s, wire.most_bytes_per_s)), default=0)
        self._loop = loop
        self._wire = wire
        self._write = wire.write
        self._losses = losses
        self._piece_bytes = wire.paced_piece_bytes if bytes_per_s else wire.piece_bytes
        self._queue = PacedQueue(bytes_per_s, self._piece_bytes, losses.drop)
        self._direct = not bytes_per_s
        self._is_stream = wire.stream is not None
        self._gathered: list[bytes] = []
        self._unsent = b""
        self._timer: Timer | None = None
        self._awaits_room = False
        self._retry_s = _RETRY_S[0]
        self._is_gone = False

    def send(self, message: bytes, pause_s: float = 0.0) -> None:
        if self._direct and not pause_s and len(message) <= self._piece_bytes:
            if (after_burst := self._loop.after_burst) is not None and self._is_stream:
                if not self._gathered:
                    after_burst.append(self._write_gathered)
                self._gathered.append(message)
            elif (taken := self._write(message)) < len(message):
                self._hold(message[taken:])
        elif message:
            self._write_gathered()
            self._direct = False
            self._queue.push(message, pause_s and pause_s + self._wire.delay_s)
            if not self._awaits_room:
                self._pump()

    def queued(self) -> int:
        return max(0, len(self._queue) - len(self._queue.marks)) + bool(self._unsent)

    def let_notes_pass(self, is_allowed: bool) -> None:
        """On a paced wire, notes then go ahead of set-up that does not concern their channel."""
        self._queue.lets_notes_pass |= is_allowed

    def when_sent(self, done: Callable[[bool], None]) -> None:
        """Call `done` soon after all that waits now is gone, with whether all of it left."""

        def report() -> None:
            has_left = not self._is_gone
            if has_left and self._wire.when_carried:
                self._wire.when_carried(lambda: done(not self._is_gone))
            else:
                self._loop.call_later(self._wire.delay_s, lambda: done(has_left))

        self._write_gathered()
        self._direct = False
        self._queue.mark(report)
        if not self._awaits_room:
            self._pump()

    @property
    def lost(self) -> int:
        """How many of the port's messages were dropped that may have been SysEx or settings."""
        return self._losses.vital

    def hurry_silence(self) -> None:
        self._queue.hurry_silence()

    def discard(self) -> None:
        """The wire is gone."""
        self._gathered.clear()
        self._stop_waiting()
        if self.queued():
            self._losses.drop(self.queued(), "still waiting when the connection ended")
        self._is_gone = True
        while self._queue.marks:
            self._queue.marks.pop().done()

    def _write_gathered(self) -> None:
        if data := b"".join(self._gathered):
            self._gathered.clear()
            if rest := data[self._write(data) :]:
                self._hold(rest)

    def _hold(self, unsent: bytes) -> None:
        self._direct, self._unsent = False, unsent
        self._await_room()

    def _pump(self) -> None:
        queue = self._queue
        now = self._loop.time()
        for _ in range(_WRITES_PER_TURN):
            data = self._unsent or self._take(now)
            if not data:
                break
            self._unsent = data[self._write(data) :]
            if self._unsent:
                self._await_room()
                return
            self._retry_s = _RETRY_S[0]
        self._direct = queue.is_transparent(now)
        if queue and not self._timer:
            self._timer = self._loop.call_later(max(queue.ready_at() - now, 0), self._resume)

    def _take(self, now: float) -> bytes | None:
        data = self._queue.pop(now)
        if data and self._is_stream:
            while len(data) < self._piece_bytes and (more := self._queue.pop(now)):
                data += more
        return data

    def _await_room(self) -> None:
        self._stop_waiting()
        self._awaits_room = True
        if self._wire.stream is None:
            self._timer = self._loop.call_later(self._retry_s, self._resume)
            self._retry_s = min(self._retry_s * 1.5, _RETRY_S[1])
        else:
            self._loop.add_writer(self._wire.stream, self._resume)

    def _stop_waiting(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._awaits_room and self._wire.stream is not None:
            self._loop.remove_writer(self._wire.stream)
        self._timer, self._awaits_room = None, False

    def _resume(self) -> None:
        self._stop_waiting()
        self._pump()

    @staticmethod
    def flush(outputs: Collection["Output"]) -> None:
        """Wait a short time for the queues to empty, then as long again for their releases."""
        for releases_only in (False, True):
            deadline = time.monotonic() + _CLOSING_S
            for output in outputs if releases_only else ():
                output._queue.keep_only_releases()
            while time.monotonic() < deadline:
                for output in outputs:
                    output._resume()
                if not any(output.queued() for output in outputs):
                    return
                time.sleep(_RETRY_S[0])
