"""What makes neutral events audible."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from midirouter.neutral._events import Event

DEFAULT_RATE_HZ = 48000
DEFAULT_POLYPHONY = 256
MOST_POLYPHONY = 4096
MOST_DEVICES = 16  # That the built-in synth plays at once.


@dataclass(frozen=True, slots=True)
class SynthSettings:
    """The config's `[synth]` table, with paths made absolute."""

    soundfonts: tuple[Path, ...] = ()  # Earlier fonts win. None: the system's, else built in.
    audio: str = "auto"
    rate: int = DEFAULT_RATE_HZ
    polyphony: int = DEFAULT_POLYPHONY
    period: int = 256
    gain_db: float = 0.0
    standby: bool = False  # Open the output and read the fonts before the first note.


class Player(Protocol):
    """Sounds one device. No method but `close` may block: they run on the routing path."""

    def play(self, event: Event) -> None: ...

    def status(self) -> Mapping[str, object]:
        """Figures for `midirouter status`, fit for JSON."""
        ...

    def close(self) -> None: ...


@dataclass(frozen=True, slots=True)
class SongFont:
    """The font that a song has brought with it, or with no `path` the end of that."""

    path: Path | None = None
    digest: str = ""  # Tells it from a later font at the same path.
    bank_offset: int = 0


@runtime_checkable
class FontPlayer(Protocol):
    """A player that can put a song's font before its own."""

    def use_font(self, font: SongFont) -> None: ...
