"""Routing a JACK cycle's input within that cycle where possible, and never at the cycle's cost.

A process callback that runs late loses the next cycle's input. So it routes only quick messages
itself. The rest go to the loop's thread, which it waits for only briefly.
"""

import threading
import time
from collections import deque
from enum import Enum, auto
from functools import partial
from typing import TypeAlias

from midirouter.ports._jack_buffers import Burst
from midirouter.ports._jack_link import SENDER, Cycle, JackLink
from midirouter.ports._loop import Loop, guarded


class Mark(Enum):
    LEFT = auto()  # A sender has gone.
    OVERRUN = auto()  # Input was lost.
    GAP = auto()  # Input may have been lost.


# A frame, a link, and an event's bytes, a burst of them or a mark.
Arrival: TypeAlias = tuple[int, JackLink, bytes | Burst | Mark]

_SHARE_OF_PERIOD = 0.3
_EVENTS_PER_LOOK = 16
_EVENTS_PER_TURN = 64
_MOST_BACKLOG = 1 << 18
_MOST_BURSTS = 1024
# While bursts come, the loop leaves the interpreter to the callback for this long.
_GATHERING_S = 0.25
_LONGEST_STAND_ASIDE_S = 0.02
# Not SysEx, program changes or a reset, which may have tables to load.
_QUICK = frozenset([*range(0x80, 0xC0), *range(0xD0, 0xF0), *range(0xF8, 0xFF)])


class Intake:
    def __init__(self, loop: Loop, cycle: Cycle) -> None:
        self._loop = loop
        self._cycle = cycle
        self._backlog: deque[Arrival] = deque()
        # The bursts put in the backlog, and those routed. Each count has one thread that writes it.
        self._bursts_in = self._bursts_out = 0
        self._gathered_s = 0.0
        self._is_due = False
        self._caught_up = threading.Event()
        # Clear while the callback works. A busy loop would take the interpreter from it in turns.
        self.may_catch_up = threading.Event()
        self.may_catch_up.set()

    def take(self, arrived: list[Arrival], period_s: float) -> None:
        """A cycle's input."""
        bursts = sum(isinstance(data, Burst) for _, _, data in arrived) if arrived else 0
        if bursts:
            self._gather(arrived, bursts, period_s)
            return
        if self._gathered_s:
            self._gathered_s = 0.0
            self._schedule()
        if arrived:
            self._route(arrived, period_s)

    def _gather(self, arrived: list[Arrival], bursts: int, period_s: float) -> None:
        if self._bursts_in - self._bursts_out < _MOST_BURSTS:
            self._bursts_in += bursts
            self._backlog.extend(arrived)
        else:
            self._give_up(arrived)
        self._gathered_s += period_s
        if self._gathered_s > _GATHERING_S:
            self._schedule()

    def _route(self, arrived: list[Arrival], period_s: float) -> None:
        share_s, done = period_s * _SHARE_OF_PERIOD, 0
        if not self._backlog and self._loop.lock.acquire(timeout=share_s):
            deadline = time.thread_time() + share_s
            for frame, link, data in arrived:
                if not isinstance(data, bytes) or data[0] not in _QUICK:
                    break
                self._deliver(frame, link, data)
                done += 1
                if done % _EVENTS_PER_LOOK == 0 and time.thread_time() > deadline:
                    break
            self._loop.lock.release()
        if done < len(arrived):
            was_idle = not self._backlog
            self._caught_up.clear()
            self.hand_over(arrived[done:])
            if was_idle:
                self.may_catch_up.set()
                self._caught_up.wait(share_s)
                self.may_catch_up.clear()

    def hand_over(self, arrived: list[Arrival]) -> None:
        if len(self._backlog) < _MOST_BACKLOG:
            self._backlog.extend(arrived)
        else:
            self._give_up(arrived)
        self._schedule()

    def _give_up(self, arrived: list[Arrival]) -> None:
        self._backlog.extend({(0, link, Mark.OVERRUN) for _, link, _ in arrived})

    def _schedule(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._loop.call_soon_threadsafe(self._catch_up)

    def _catch_up(self) -> None:
        self._is_due = False
        if self._backlog:
            self.may_catch_up.wait(_LONGEST_STAND_ASIDE_S)
        for _ in range(min(len(self._backlog), _EVENTS_PER_TURN)):
            # Left in place meanwhile, so that the callback does not wait for the lock.
            frame, link, data = self._backlog[0]
            if isinstance(data, Burst):
                for event in data.take(_EVENTS_PER_TURN):
                    self._deliver(0, link, event or Mark.OVERRUN)
                if data:
                    break
                self._bursts_out += 1
            else:
                self._deliver(frame, link, data)
            self._backlog.popleft()
        if self._backlog:
            self._schedule()
        else:
            self._caught_up.set()

    def _deliver(self, frame: int, link: JackLink, data: bytes | Mark) -> None:
        self._cycle.frame = frame
        if not link.is_closed:
            guarded(partial(_tell, link, data))
        self._cycle.frame = 0


def _tell(link: JackLink, data: bytes | Mark) -> None:
    if isinstance(data, bytes):
        link.keys.hear(data)
    elif data is Mark.GAP:
        link.keys.gap()
    elif data is Mark.LEFT and link.others:
        link.keys.release_all()  # Unplugged in a patch bay: the device itself is still there.
    else:
        link.keys.forget()
        if data is Mark.OVERRUN:
            link.inlet.overrun()
        else:
            link.inlet.sender_left(SENDER)
