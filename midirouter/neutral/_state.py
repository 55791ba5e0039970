"""Everything that an instrument has been told since its last reset."""

from collections.abc import Iterator
from typing import TypeAlias, TypeVar

from midirouter.neutral._effects import Effect
from midirouter.neutral._events import (
    CHANNELS,
    Absorbed,
    Baseline,
    Display,
    DrumParameter,
    EffectParameter,
    EffectType,
    Event,
    KeyTuning,
    Manner,
    MasterParameter,
    Opaque,
    PartParameter,
    Reset,
    Setting,
    Voice,
)
from midirouter.neutral._parameters import (
    DRUM_PARAMETERS,
    MASTER_PARAMETERS,
    PART_PARAMETERS,
    SLOT_PARAMETERS,
    part_default,
)
from midirouter.neutral._sounds import Sound

POWER_ON = "power on"

SettingKey: TypeAlias = tuple[object, ...]
PositionKey: TypeAlias = tuple[int, int, int]
_S = TypeVar("_S", bound=Setting)
_PART_DEFAULTS = {name: row.default for name, row in PART_PARAMETERS.items()}
_VOCABULARY = {
    DrumParameter: DRUM_PARAMETERS,
    MasterParameter: MASTER_PARAMETERS,
    EffectParameter: SLOT_PARAMETERS,
}

# Data entry, parameter numbers, note prefixes and mode messages are actions, not positions.
_MOMENTARY = frozenset({0, 6, 32, 38, 84, 88, *range(96, 102), *range(120, 128)})
# Reset All Controllers returns these to rest: modulation, expression, pedals, bend and pressure.
_RESTING = (*((0xB0, n) for n in (1, 11, 64, 66, 67, 69)), (0xD0, 0), (0xE0, 0))


def setting_key(event: Setting) -> SettingKey:
    """Two settings with one key replace each other."""
    if isinstance(event, PartParameter):  # Much the commonest, and a match is slow.
        return (PartParameter, event.part, event.name)
    match event:
        case DrumParameter():
            return (DrumParameter, event.part, event.note, event.name)
        case Voice() | KeyTuning():
            return (type(event), event.part)
        case MasterParameter():
            return (MasterParameter, event.name)
        case EffectType():
            return (EffectType, event.slot)
        case EffectParameter():
            return (EffectParameter, event.slot, event.name)
        case Display():
            return (Display, bool(event.picture))
        case Manner():
            return (Manner,)


def position_key(message: bytes, port: int) -> PositionKey | None:
    """Two messages with one key replace each other. None for one that is no position."""
    status = message[0]
    kind, channel = status & 0xF0, port * CHANNELS + (status & 0x0F)
    if kind == 0xE0 or kind == 0xD0:
        return channel, kind, 0
    return (channel, kind, message[1]) if kind == 0xB0 and message[1] not in _MOMENTARY else None


class State:
    """The latest value of each setting, in the order given, so that it can be said again."""

    def __init__(self) -> None:
        self.reset = Reset(POWER_ON)
        self._defaults: dict[SettingKey, Setting] = {}
        self._changes: dict[SettingKey, Setting] = {}
        self._positions: dict[PositionKey, bytes] = {}
        # What a new voice or effect type undoes: a part's drum edits, a slot's block parameters.
        self._drum_edits: dict[int, set[SettingKey]] = {}
        self._block_edits: dict[str, dict[str, float]] = {}

    def apply(self, event: Event, port: int = 0) -> None:
        if type(event) is PartParameter:
            self.set_part(event)
        elif isinstance(event, bytes):
            self.move(event, port)
        elif type(event) is Absorbed or type(event) is Opaque:
            return
        elif isinstance(event, Setting):
            self._change(event)
        elif isinstance(event, Reset):
            self.reset = event
            self._defaults = {setting_key(setting): setting for setting in event.defaults}
            self._changes.clear()
            self._positions.clear()
            self._drum_edits.clear()
            self._block_edits.clear()
        elif isinstance(event, Baseline):
            self._defaults.update((setting_key(setting), setting) for setting in event.defaults)

    def set_part(self, event: PartParameter) -> None:
        key, changes = (PartParameter, event.part, event.name), self._changes
        changes.pop(key, None)
        changes[key] = event

    def _change(self, event: Setting) -> None:
        key, changes = setting_key(event), self._changes
        if isinstance(event, DrumParameter):
            self._drum_edits.setdefault(event.part, set()).add(key)
        elif isinstance(event, Voice):
            for edit in self._drum_edits.pop(event.part, ()):
                del changes[edit]
        elif isinstance(event, EffectType):
            for name in self._block_edits.pop(event.slot, ()):
                del changes[EffectParameter, event.slot, name]
        elif isinstance(event, EffectParameter) and "." in event.name:
            self._block_edits.setdefault(event.slot, {})[event.name] = event.value
        changes.pop(key, None)
        changes[key] = event

    def move(self, message: bytes, port: int) -> None:
        """Note the position of a controller, the bend wheel or the pressure."""
        if key := position_key(message, port):
            self._positions[key] = message
        elif message[0] & 0xF0 == 0xB0 and message[1] == 121:
            channel = port * CHANNELS + (message[0] & 0x0F)
            for status, number in _RESTING:
                self._positions.pop((channel, status, number), None)
            self._changes.pop((PartParameter, channel, "portamento"), None)

    def _find(self, kind: type[_S], *owner: object) -> _S | None:
        key = (kind, *owner)
        return self._changes.get(key) or self._defaults.get(key)  # type: ignore[return-value]

    def value(
        self, like: PartParameter | DrumParameter | MasterParameter | EffectParameter
    ) -> float | None:
        """The value that `like` would replace, if it is known."""
        held = self._find(type(like), *setting_key(like)[1:])
        if held:
            return held.value
        if isinstance(like, PartParameter):
            return part_default(like.part, like.name) if like.name in PART_PARAMETERS else None
        if isinstance(like, DrumParameter):
            kit = self.sound(like.part)
            own = getattr(kit.keys.get(like.note) if kit else None, like.name, None)
            if own is not None:
                return float(own)
        row = _VOCABULARY[type(like)].get(like.name)
        return row.default if row else None

    def sound(self, part: int) -> Sound | None:
        voice = self._find(Voice, part)
        return voice.sound if voice else None

    def part(self, part: int, name: str) -> float:
        key = (PartParameter, part, name)
        event = self._changes.get(key) or self._defaults.get(key)
        if type(event) is PartParameter:
            return event.value
        return part if name == "channel" else _PART_DEFAULTS.get(name, 0)

    def drum(self, part: int, note: int, name: str) -> float | None:
        """An edit, or None while the key has its kit's own value."""
        event = self._find(DrumParameter, part, note, name)
        return event.value if event else None

    def master(self, name: str) -> float:
        event = self._find(MasterParameter, name)
        if event:
            return event.value
        return MASTER_PARAMETERS[name].default if name in MASTER_PARAMETERS else 0

    def slot(self, slot: str, name: str) -> float:
        """One of a slot's own parameters."""
        event = self._find(EffectParameter, slot, name)
        if event:
            return event.value
        return SLOT_PARAMETERS[name].default if name in SLOT_PARAMETERS else 0

    def effect(self, slot: str) -> Effect | None:
        """A slot's effect, with the edits made to it since it was chosen."""
        event = self._find(EffectType, slot)
        if event is None:
            return None
        old = event.effect
        values = {**old.values, **self._block_edits.get(slot, {})}
        return Effect(
            old.name, old.chain, old.character, values, old.controlled, old.dialect, old.number
        )

    def controller(self, channel: int, number: int) -> int | None:
        """The position of a plain controller, if it has been moved."""
        message = self._positions.get((channel, 0xB0, number))
        return message[2] if message else None

    def display(self, is_picture: bool) -> Display | None:
        """The latest text or picture. Each one sent is a new object, even if it reads the same."""
        return self._find(Display, is_picture)

    def bend(self, channel: int) -> bytes | None:
        """The latest bend message, if the wheel has been moved."""
        return self._positions.get((channel, 0xE0, 0))

    def has_changed(self, like: Setting) -> bool:
        """Whether this setting has been given a value since the reset."""
        return setting_key(like) in self._changes

    def defaults(self) -> list[Setting]:
        """Those of the reset, and of any baseline since."""
        return list(self._defaults.values())

    def changes(self) -> list[Setting]:
        return list(self._changes.values())

    def events(self) -> Iterator[Event]:
        """Events that bring another instrument to this state. Controllers are those of port 0."""
        yield Reset(self.reset.name, tuple(self._defaults.values()))
        yield from self.changes()
        yield from self.positions()

    def positions(self, port: int = 0) -> list[bytes]:
        return [message for key, message in self._positions.items() if key[0] // CHANNELS == port]

    def has_settings(self) -> bool:
        return bool(self._changes) or self.reset.name != POWER_ON
