"""What a MIDI system (ALSA, JACK, rtmidi) must offer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from midirouter.ports._output import Wire

CLIENT_NAME = "midirouter"
ALSA_DEVICE = "/dev/snd/seq"


class Unavailable(Exception):
    """The MIDI system or one of its ports cannot be used now. The message says why."""


def explain(error: Exception) -> str:
    """A `problem` for any error. One that nobody foresaw is named by its kind too."""
    if isinstance(error, Unavailable | OSError | ValueError | ImportError) and str(error):
        return str(error)
    kind = f"{type(error).__module__}.{type(error).__name__}".removeprefix("builtins.")
    return f"{kind}: {error}" if str(error) else kind


@dataclass(frozen=True)
class Endpoint:
    """One direction of somebody else's port."""

    # Without the numbers that change when it is plugged in again.
    name: str
    # Whether it sends to us, rather than listens.
    is_source: bool
    is_hardware: bool
    # Where it is plugged in, if the system knows.
    location: str
    # The system's own handle.
    address: str


class Inlet(Protocol):
    """Where a link delivers, with the loop's lock held. A `sender` is a number above 0."""

    def deliver(self, data: bytes, sender: int) -> None: ...

    def sender_left(self, sender: int) -> None: ...

    def overrun(self) -> None:
        """Some input was lost."""

    def missed(self, cycles: int) -> None:
        """The server passed us over, with whatever input there was."""

    def released(self, count: int) -> None:
        """So many keys and pedals are let go, as a missed cycle may have held their release."""

    def refused(self, what: str, count: int = 1) -> None:
        """Messages could not be sent."""

    def failed(self, error: Exception) -> None:
        """The link is of no more use. Another is made shortly."""


class Link(Protocol):
    """Our end of the connections to one device, or a virtual port."""

    @property
    def wire(self) -> Wire: ...

    @property
    def is_broken(self) -> bool:
        """Whether the device has been away, even if it is back by now."""
        ...

    def close(self) -> None: ...


class Driver(Protocol):
    """Any method may raise. Unavailable is for what is foreseen."""

    name: str

    def endpoints(self) -> list[Endpoint]:
        """All but our own."""
        ...

    def attach(
        self, label: str, source: Endpoint | None, target: Endpoint | None, inlet: Inlet
    ) -> Link: ...

    def create(self, name: str, inlet: Inlet) -> Link:
        """Make a virtual port."""
        ...

    def close(self) -> None: ...


# A driver calls this, from any thread, when `endpoints` would give a new answer or raise.
Changed = Callable[[], None]
