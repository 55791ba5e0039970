"""A written message waiting for its place on the cable, and what it may not overtake.

Each cue lies in some lanes, the bits of one number. Two cues that share a lane keep their order.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from midirouter.dialect._channel_rows import DATA_LSB, DATA_MSB, GATES
from midirouter.neutral._events import (
    MOST_PARTS,
    Absorbed,
    Display,
    DrumParameter,
    EffectParameter,
    EffectType,
    Event,
    Fault,
    KeyTuning,
    MasterParameter,
    Opaque,
    PartParameter,
    Voice,
)
from midirouter.neutral._parameters import INSERT_SLOTS
from midirouter.neutral._state import setting_key

BYTE_S = 10 / 31250
EVERY_LANE = -1

# For each part: its note-ons, its note-offs, its settings and gestures among themselves, and its
# settings alone, which may read or write the module's memory.
_STRIKES, _RELEASES, _SETTINGS, _MEMORY = (1 << n * MOST_PARTS for n in range(4))
_EFFECTS = 1 << 4 * MOST_PARTS
_KITS = _EFFECTS << 1  # Drum parts may share their edits.
_KEYS = _KITS << 1  # One lane for each key's note-ons, on any part.
_PART_SETTINGS = _MEMORY - _SETTINGS
_ALL_MEMORY = (_EFFECTS - _MEMORY) | _EFFECTS | _KITS

_FEEDS = frozenset({"aux_send", *INSERT_SLOTS})
_GATES = GATES | {"rx_notes", "mono", "key_shift"}
# Data entry sets these in two halves, neither of which is a whole value.
_TWO_HALVES = ("fine_tune", "mod.lfo_pitch")


@dataclass(slots=True)
class Cue:
    at_s: float
    tick: int
    track: int
    port: int
    data: bytes
    origin: int  # The number of the source's event that it came from.
    lanes: int = EVERY_LANE
    pause_s: float = 0.0  # The silence that must follow it.
    due_s: float = math.inf  # For a note-on: when its last byte must have left.
    waited_s: float = 0.0  # How long the original's waited for the silences of its own module.
    is_heard: bool = False  # Whether it acts on sound that is under way.
    sweep: Hashable = None  # A later cue with the same makes this one needless.
    earliest_s: float = -math.inf  # Sent sooner, it would take too much of the notes that it ends.

    @property
    def wire_s(self) -> float:
        return len(self.data) * BYTE_S

    @property
    def is_strike(self) -> bool:
        return self.due_s < math.inf


def note_lanes(note: bytes, parts: Sequence[int]) -> int:
    is_strike = note[0] >= 0x90 and note[2]
    lanes = _KEYS << note[1] if is_strike else 0
    for part in parts:
        lanes |= (_STRIKES if is_strike else _RELEASES) << part
    return lanes


def gesture_lanes(parts: Sequence[int]) -> int:
    return sum((_STRIKES | _RELEASES | _SETTINGS) << part for part in parts)


def setting_lanes(message: bytes, heard: Sequence[Event], parts: Sequence[int]) -> int:
    """`heard` is what the target made of it, and `parts` listen to its channel, if it has one."""
    lanes = sum(_SETTINGS << part for part in parts)
    for event in _essence(heard):
        lanes |= _event_lanes(event, message[0] == 0xF0, parts)
    if all(type(event) is bytes for event in heard):
        return lanes
    return lanes | (lanes & _PART_SETTINGS) << MOST_PARTS


def _essence(heard: Sequence[Event]) -> Sequence[Event]:
    """Without remarks on a message, or the sends that an effect's setting gives its parts."""
    if len(heard) == 1:
        return heard
    is_effect = any(type(event) is EffectParameter for event in heard)
    meant = [
        event
        for event in heard
        if not isinstance(event, Absorbed | Opaque)
        and not (is_effect and type(event) is PartParameter and event.name.endswith("_send"))
    ]
    return meant or heard


def _event_lanes(event: Event, is_sysex: bool, parts: Sequence[int]) -> int:
    match event:
        case bytes() if event[0] < 0xF0:
            return gesture_lanes(parts)
        case PartParameter(name=name) | MasterParameter(name=name) if name in _GATES:
            is_own = isinstance(event, PartParameter) and name != "channel"
            return gesture_lanes((getattr(event, "part", 0),)) if is_own else EVERY_LANE
        case PartParameter(part, name):
            return (_STRIKES | _SETTINGS) << part | _EFFECTS * (name in _FEEDS)
        case Voice(part, sound):
            lanes = (_STRIKES | _SETTINGS | _RELEASES * is_sysex) << part
            return lanes | _KITS * (sound.kit or is_sysex)
        case KeyTuning(part):
            return gesture_lanes((part,))
        case DrumParameter(part, note):
            return _KEYS << note | _KITS | _SETTINGS << part
        case EffectType() | EffectParameter() | MasterParameter() | Display():
            return _EFFECTS
        case Absorbed() if not is_sysex:
            return 0
        case Absorbed(part=part):
            return _ALL_MEMORY if part is None else _MEMORY << part
        case Opaque() | Fault():
            return _PART_SETTINGS | _ALL_MEMORY
    return EVERY_LANE


def sweep_of(message: bytes, heard: Sequence[Event], port: int) -> Hashable:
    """What a message sets, if a later one that sets the same leaves no trace of it."""
    keys = []
    for event in _essence(heard):
        if isinstance(event, bytes):
            is_wheel = event[0] >> 4 in (0xD, 0xE)
            if not is_wheel and not (event[0] >> 4 == 0xB and event[1] in (1, 2, 11)):
                return None
            return port, event[: 1 if is_wheel else 2]
        if isinstance(event, Display):
            return port, setting_key(event)
        if not isinstance(event, PartParameter | DrumParameter | MasterParameter | EffectParameter):
            return None
        is_entry = message[0] != 0xF0 and message[1] in (DATA_MSB, DATA_LSB)
        is_half = is_entry and (event.name in _TWO_HALVES or ":" in event.name)
        if is_half or event.name in _GATES or event.name in INSERT_SLOTS:
            return None
        keys.append(setting_key(event))
    # An increment adds to the value before it.
    is_step = message[0] >> 4 == 0xB and message[1] in (96, 97)
    return None if is_step else (port, len(message), *keys)
