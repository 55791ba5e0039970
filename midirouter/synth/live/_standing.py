"""A device's settings and held keys, from which a synth can join in mid-song."""

from collections.abc import Iterator

from midirouter.neutral._events import CHANNELS, Event, Reset
from midirouter.neutral._player import SongFont
from midirouter.neutral._state import State

_PEDALS = (64, 66)
_ALL_SOUND_OFF, _ALL_NOTES_OFF = 120, 123


def is_note_on(event: object) -> bool:
    return isinstance(event, bytes) and len(event) == 3 and event[0] >> 4 == 9 and event[2] > 0


def releases() -> Iterator[bytes]:
    """Messages that lift every pedal and key."""
    for channel in range(CHANNELS):
        for controller in (*_PEDALS, _ALL_NOTES_OFF):
            yield bytes([0xB0 | channel, controller, 0])


class Standing:
    def __init__(self) -> None:
        self._state = State()
        self._fonts: list[SongFont] = []
        self._held: dict[tuple[int, int], bytes] = {}

    def apply(self, event: Event | SongFont) -> None:
        if isinstance(event, SongFont):
            self._fonts = [event] if event.path else []
            return
        if isinstance(event, bytes) and len(event) == 3:
            kind, channel = divmod(event[0], 16)
            if kind == 0x9 and event[2]:
                self._held[channel, event[1]] = event
                return
            if kind in (0x8, 0x9):
                self._held.pop((channel, event[1]), None)
                return
            if kind == 0xB and (event[1] == _ALL_SOUND_OFF or event[1] >= _ALL_NOTES_OFF):
                self._held = {key: on for key, on in self._held.items() if key[0] != channel}
        elif isinstance(event, Reset):
            self._held.clear()
        self._state.apply(event)

    def held(self) -> list[bytes]:
        return list(self._held.values())

    def events(self) -> list[Event | SongFont]:
        return [*self._fonts, *self._state.events(), *self.held()]
