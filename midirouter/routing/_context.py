"""What the router is handed from outside, and what its parts share."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from midirouter.dialect._model import ReceiverOptions
from midirouter.dialect._registry import Registry
from midirouter.neutral._events import Event
from midirouter.neutral._player import Player
from midirouter.routing._settings import Device


class Send(Protocol):
    def __call__(self, message: bytes, pause_s: float = 0.0, peer: int | None = None) -> None: ...


class Backlog(Protocol):
    """What has been sent to a port and has not left it yet."""

    @property
    def lost(self) -> int:
        """How many SysEx messages or settings the port has had to drop so far."""

    def when_sent(self, done: Callable[[bool], None]) -> None:
        """Call `done` once all that waits now is gone, with whether all of it left."""

    def hurry_silence(self) -> None:
        """Discard the notes that wait, and let what ends sound go first."""


def when_all_sent(
    waits: Sequence[Callable[[Callable[[bool], None]], None]], done: Callable[[list[bool]], None]
) -> None:
    """Calls `done` with the answers, once each of these `when_sent`s has given one."""
    answers: list[bool] = []

    def gather(has_left: bool) -> None:
        answers.append(has_left)
        if len(answers) == len(waits):
            done(answers)

    for wait in waits:
        wait(gather)
    if not waits:
        done(answers)


class Tap(Protocol):
    """Sees a message as it comes "in" from a device or goes "out" to one."""

    def __call__(
        self, way: str, device: str, message: bytes, events: Sequence[Event], port: int
    ) -> None: ...


@dataclass
class Context:
    registry: Registry
    open_player: Callable[[Device], Player | None]
    receiver_options: Callable[[Device], ReceiverOptions] = lambda device: device.options
    clock: Callable[[], float] = time.monotonic
    # Calls back after so many seconds. With none, nothing is put off.
    later: Callable[[float, Callable[[], None]], object] | None = None
    tap: Tap | None = None
    # Rises whenever notes may go elsewhere than before.
    epoch: int = 0
