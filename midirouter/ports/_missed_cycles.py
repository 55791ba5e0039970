"""Noticing that a JACK cycle was missed, and making that harmless.

No server tells what such a cycle held, nor whether the output of the one before it was read.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from midirouter.midi import _springs as springs
from midirouter.ports._loop import Loop
from midirouter.ports._shedding import controller_of, is_release

# How long a key that was down at a missed cycle has to show, by its release, that it lost none.
GRACE_S = 2.0
_MOST_STRIKES = 16
_LONGEST_STEP_S = 1.0
_STOP = b"\xfc"
_TRANSPORT = (b"\xfa", b"\xfb", _STOP)
# An undefined status. It ends running status and an unfinished SysEx, and means nothing.
_BREAK = b"\xf4"


class CycleWatch:
    def __init__(self) -> None:
        self._start = self._frames = self._rate = 0
        self._called_s = 0.0
        self._has_overrun = False
        # Whether the callback has run in this cycle before.
        self.is_repeat = False

    def begin(self, start: int, frames: int, rate: int, now_s: float) -> int:
        """How many cycles were missed since the last call."""
        step, due = (start - self._start) & 0xFFFFFFFF, self._frames
        is_same_rate, waited_s = rate == self._rate, now_s - self._called_s
        self._start, self._frames, self._rate, self._called_s = start, frames, rate, now_s
        self.is_repeat = not step
        if not due or (step == due and is_same_rate):
            return int(self._has_overrun)
        period = max(due, frames)
        by_our_clock = round(waited_s * rate / period) - 1
        if step == frames and is_same_rate:
            # JACK 2 moves the frame time on by the new period.
            return max(by_our_clock, int(self._has_overrun))
        if step > rate * _LONGEST_STEP_S:
            # It may be another clock. PipeWire's change to one now and then loses a cycle's MIDI.
            return max(1, by_our_clock)
        return max(1, step // period - 1)

    def end(self, start: int) -> None:
        """`start` is that of the cycle that the server is in by now."""
        self._has_overrun = start != self._start


def continues_sysex(event: bytes) -> bool:
    return event[0] < 0x80 or event[0] == 0xF7


class HeldKeys:
    """Passes a port's input on, and releases what may have lost its release in a gap.

    Most gaps hold nothing, so that is not done at once. Pedals and the bender count as keys.
    """

    def __init__(
        self, loop: Loop, deliver: Callable[[bytes], None], report: Callable[[int], None]
    ) -> None:
        self._loop = loop
        self._deliver = deliver
        self._report = report
        # By control; a key's is that of its note-off. How often each is held, and until when.
        self._held: dict[int, int] = {}
        self._doubted: dict[int, float] = {}
        self._follows_gap = self._is_in_sysex = False

    def hear(self, event: bytes) -> None:
        status = event[0]
        if status < 0xF8:
            if self._follows_gap and continues_sysex(event):
                # Or the halves of two dumps would pass for one, or the rest of one for notes.
                self._deliver(_BREAK)
            self._follows_gap = False
            self._is_in_sysex = is_unfinished_sysex(event)
        if len(event) == 3 and 0x80 <= status < 0xF0:
            if status < 0xA0:
                self._hear_key((status & 0x8F) << 8 | event[1], status >= 0x90 and event[2] > 0)
            elif status >= 0xE0 or springs.is_pedal(event):
                control = springs.control_of(event)
                self._drop(control)
                if not springs.is_at_rest(event):
                    self._held[control] = 1
        self._deliver(event)

    def gap(self) -> None:
        self._follows_gap, self._is_in_sysex = True, False
        if unsure := self._held.keys() - self._doubted.keys():
            due = self._loop.time() + GRACE_S
            self._doubted |= dict.fromkeys(unsure, due)
            self._loop.call_later(GRACE_S, lambda: self._release_doubted(due))

    def release_all(self) -> None:
        for control in sorted(self._held):
            self._release(control)

    def forget(self) -> None:
        """The sender's notes have been released."""
        self._held.clear()
        self._doubted.clear()
        self._is_in_sysex = False

    def _hear_key(self, control: int, is_struck: bool) -> None:
        if is_struck:
            if control in self._doubted:
                self._release(control)
            self._held[control] = min(self._held.get(control, 0) + 1, _MOST_STRIKES)
        elif self._held.get(control, 0) > 1:
            self._held[control] -= 1
        else:
            self._drop(control)

    def _release_doubted(self, due: float) -> None:
        controls = [control for control, until in self._doubted.items() if until <= due]
        if controls and self._is_in_sysex:
            # A release would cut the dump short. If no more of it comes, it has stalled.
            self._is_in_sysex = False
            self._loop.call_later(GRACE_S, lambda: self._release_doubted(due))
        elif controls:
            self._report(len(controls))
            for control in sorted(controls):
                self._release(control)

    def _release(self, control: int) -> None:
        for _ in range(self._drop(control)):
            self._deliver(springs.at_rest(control))

    def _drop(self, control: int) -> int:
        self._doubted.pop(control, None)
        return self._held.pop(control, 0)


class Repair(NamedTuple):
    """What to do about output that may or may not have arrived."""

    # What does no harm if it arrives twice, in order.
    again: list[bytes]
    # How many messages cannot be repeated: notes and clock, and SysEx and settings.
    fleeting: int
    vital: int
    # Whether it ends within a SysEx, whose rest must not follow a hole.
    is_cut: bool


def repair(events: Sequence[bytes]) -> Repair:
    ordered = [event for event in events if event[0] < 0xF8]
    transport = [event for event in events if event in _TRANSPORT]
    stop = [_STOP] if transport[-1:] == [_STOP] else []
    fleeting = len(events) - len(ordered) - len(stop)
    vital = int(bool(ordered) and continues_sysex(ordered[0]))
    # By key or controller, in the order in which they were last sent.
    latest: dict[bytes, list[bytes]] = {}
    for event in ordered:
        if _is_sysex(event):
            # It may have been a reset, which an older value must not outlive.
            stale = [control for control, sent in latest.items() if not is_release(sent[0])]
            vital += len(stale) + (event[0] == 0xF0)
            for control in stale:
                del latest[control]
        elif event[0] < 0xA0:
            key = bytes([event[0] & 0x8F]) + event[1:2]
            releases = latest.pop(key, [])
            # A later note's own release will end the key, whichever of the two sounds.
            if releases := [*releases, event] if is_release(event) else releases[1:]:
                latest[key] = releases
            fleeting += not is_release(event)
        elif control := _repeatable_control(event):
            latest.pop(control, None)
            latest[control] = [event]
        else:
            vital += 1
    again = [event for sent in latest.values() for event in sent]
    is_cut = bool(ordered) and is_unfinished_sysex(ordered[-1])
    return Repair(again + stop, fleeting, vital, is_cut)


def _repeatable_control(event: bytes) -> bytes:
    if is_release(event) or springs.is_pedal(event):
        return event[:2]
    return controller_of(event) or b""


def _is_sysex(event: bytes) -> bool:
    return event[0] == 0xF0 or continues_sysex(event)


def is_unfinished_sysex(event: bytes) -> bool:
    return _is_sysex(event) and event[-1] != 0xF7
