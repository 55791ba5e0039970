"""Resets in mid-song. Where the notes leave no time for one, its work is done piecemeal."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from midirouter.dialect._channel_rows import (
    ALL_NOTES_OFF,
    ALL_SOUND_OFF,
    GATES,
    RESET_CONTROLLERS,
    controller_at_rest,
)
from midirouter.neutral._effects import Effect
from midirouter.neutral._events import (
    DrumParameter,
    EffectParameter,
    EffectType,
    Event,
    KeyTuning,
    MasterParameter,
    PartParameter,
    Reset,
    Setting,
    Voice,
)
from midirouter.neutral._sounds import FIRST_VOICE
from midirouter.neutral._state import SettingKey, State, setting_key
from midirouter.offline._cues import Cue

# A note that is late within this long of a reset is put down to it.
_AFTERMATH_S = 2.0
# A note that has sounded for this long can spare the time that a reset needs.
_LONG_NOTE_S = 1.0


@dataclass
class MidSongReset:
    seconds: float
    is_first: bool  # No other reset comes before it.
    # What the song sets before its next note, and so need not be undone.
    set_again: set[SettingKey] = field(default_factory=set)


class ResetLog:
    """Follows a conversion, and keeps the resets that come after a note by their place in it."""

    def __init__(self) -> None:
        self._resets: dict[int, MidSongReset] = {}
        self._unfinished: list[MidSongReset] = []
        self._has_played = self._has_reset = False

    def add_note(self) -> None:
        self._has_played = True
        self._unfinished.clear()

    def add(self, place: int, seconds: float, events: Sequence[Event], is_own: bool) -> None:
        """A reset of the target's own family stays: it undoes more than is known of."""
        for event in events:
            if type(event) is Reset:
                if self._has_played and not is_own:
                    self._resets[place] = MidSongReset(seconds, not self._has_reset)
                    self._unfinished.append(self._resets[place])
                self._has_reset = True
            elif self._unfinished and isinstance(event, Setting):
                for reset in self._unfinished:
                    reset.set_again.add(setting_key(event))

    def delaying(self, late_s: Sequence[float]) -> dict[int, MidSongReset]:
        """Those that are soon followed by one of these times, which are in order."""
        return {
            place: reset
            for place, reset in self._resets.items()
            if bisect_left(late_s, reset.seconds)
            < bisect_left(late_s, reset.seconds + _AFTERMATH_S)
        }


def spare_held_notes(cue: Cue, before: Sequence[Cue]) -> None:
    """A reset's cue that ends held notes leaves the latest at least half of its length."""
    status = cue.data[0]
    is_channels = status >> 4 == 0xB and cue.data[1] in (ALL_SOUND_OFF, ALL_NOTES_OFF)
    if not (is_channels or cue.pause_s):
        return
    for note in reversed(before):
        if cue.at_s - note.at_s > _LONG_NOTE_S:
            return
        is_reached = not is_channels or (note.port, note.data[0]) == (cue.port, status - 0x20)
        if note.is_strike and is_reached:
            cue.earliest_s = (note.at_s + cue.at_s) / 2
            return


def undoing(reset: Reset, wanted: State, spared: Collection[SettingKey] = ()) -> list[Setting]:
    """The settings that bring `wanted` to where the reset would leave it, but for the `spared`."""
    fresh = State()
    fresh.apply(reset)
    given = (*wanted.defaults(), *reset.defaults, *wanted.changes())
    undone = (_undone(setting, wanted, fresh) for setting in given)
    by_key = {setting_key(setting): setting for setting in undone if setting}
    settings = (s for key, s in by_key.items() if key not in spared or _is_gate(s))
    return sorted(settings, key=lambda setting: not _is_gate(setting))


def _is_gate(setting: Setting) -> bool:
    return type(setting) is PartParameter and setting.name in GATES


def _undone(setting: Setting, wanted: State, fresh: State) -> Setting | None:
    match setting:
        case Voice(part) | DrumParameter(part):
            sound = fresh.sound(part) or FIRST_VOICE
            is_edit = type(setting) is DrumParameter and wanted.has_changed(setting)
            is_there = sound == (wanted.sound(part) or FIRST_VOICE) and not is_edit
            return None if is_there else Voice(part, sound)
        case KeyTuning(part, cents):
            return KeyTuning(part, (0.0,) * len(cents)) if any(cents) else None
        case EffectType(slot) | EffectParameter(slot) if "." in getattr(setting, "name", "."):
            # A standard that names no reverb or chorus leaves them to the module.
            effect = fresh.effect(slot) or (
                None if slot in ("reverb", "chorus") else Effect("Thru")
            )
            return EffectType(slot, effect) if effect and effect != wanted.effect(slot) else None
        case PartParameter() | MasterParameter() | EffectParameter():
            value = fresh.value(setting)
            return None if value in (None, wanted.value(setting)) else replace(setting, value=value)
    return None


def letting_go(positions: Iterable[bytes]) -> Iterator[bytes]:
    """Messages that put these wheels, pedals and controllers at rest."""
    moved = State()
    resets: dict[bytes, None] = {}
    for position in positions:
        moved.move(position, 0)
        resets[bytes([0xB0 | position[0] & 0x0F, RESET_CONTROLLERS, 0])] = None
    for message in resets:
        moved.move(message, 0)
        yield message
    for status, number, value in moved.positions():  # Reset All Controllers leaves these.
        if value != controller_at_rest(number):
            yield bytes([status, number, controller_at_rest(number)])
