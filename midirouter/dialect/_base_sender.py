"""Saying neutral events in a dialect. A family subclasses this and adds its SysEx."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from midirouter.dialect import _channel_rows as cc
from midirouter.dialect._base_receiver import BaseReceiver
from midirouter.dialect._effect_types import EffectDefinition, EffectUnit, nearest_effect
from midirouter.dialect._outcome import EXACT, Outcome, approximated, dropped
from midirouter.dialect._outlet import Outlet, Write
from midirouter.dialect._table import ParameterEvent, Row, scope_of
from midirouter.dialect._universal_rows import Universal
from midirouter.neutral._describe import parameter_words
from midirouter.neutral._effects import Effect
from midirouter.neutral._events import (
    CHANNELS,
    Display,
    DrumParameter,
    KeyTuning,
    MasterParameter,
    PartParameter,
)
from midirouter.neutral._sounds import Sound
from midirouter.neutral._state import POWER_ON, State

_ALL_DEVICES = 0x7F


class BaseSender:
    """The `write_` methods put things into words; the core decides what needs saying.

    Whatever is written also passes through `target`, so its state is always what the instrument
    holds. `wanted` is what the sources have asked for.
    """

    universal = Universal.MASTER_VOLUME
    # Beyond notes, bend, pressure and plain controllers, a target is sent only what it claims.
    key_pressure = True
    half_pedal = False
    fine_velocity = False
    # Set where controllers 126 and 127 do the work of its own SysEx for mono and poly.
    mode_messages = False
    # Drums on channel 10 alone, and nothing else there: the router then moves the notes.
    fixed_drum_channel = False
    # Off where the values that an effect type starts with are not published: each is then sent.
    knows_effect_defaults = True
    # Set where its own `write_passed` leaves bend, pressure and controllers below 120 alone.
    passes_gestures = False
    # Set while a .syx file is written, in which librarians skip channel messages.
    prefers_sysex = False
    # Set where all the family's models take the same bytes, so that none of them is translated.
    passes_family = False
    # How many of the instrument's ports the link reaches.
    ports = 1

    def __init__(self, target: BaseReceiver, write: Write) -> None:
        self.target = target
        self.model = target.model
        self.wanted = State()
        # How many notes each channel is going to play, where a whole song is known beforehand.
        self.expected_notes: Mapping[int, int] = {}
        self.outlet = Outlet(target, write, self.join)
        # Set in a dump and after a reset, when the shadow is trusted in everything.
        self.sparing = False
        # Slots whose effects the translator is to place and fit again, once the sender returns.
        self.displaced: list[str] = []
        # What the instrument obeys. Narrow these where the receiver is more lenient than that.
        self.controllers: Mapping[int, Row] = target.controllers
        self.rpns: Mapping[tuple[int, int], Row] = target.rpns
        self.nrpns: Mapping[tuple[int, int | None], Row] = target.nrpns

    def write_reset(self) -> None:
        """The model's own reset. This default is GM System On."""
        self.write_universal(0x7E, [0x09, 0x01])

    def write_voice(self, part: int, sound: Sound) -> Outcome:
        """Select one of the model's own sounds, and make the part a drum or a voice part."""
        if not self.has_channel(part):
            return dropped(f"a voice for a part of {self.model.name} that no channel reaches")
        msb, lsb, program = sound.address
        self.switch_on(part, "rx_program", "rx_bank_select", "rx_bank_lsb")
        self.write_controller(part, cc.BANK_MSB, msb)
        self.write_controller(part, cc.BANK_LSB, lsb)
        self.write_channel(part, 0xC0, program)
        return EXACT

    def choose_sound(self, part: int, sound: Sound) -> tuple[Sound, bool]:
        """The model's sound for any family's, and whether it is the same instrument."""
        return self.target.voices.nearest(sound)

    def can_voice(self, sound: Sound) -> bool:
        """Whether the model has this instrument or a relative, for `fallback = "unsupported"`."""
        nearest = self.target.voices.nearest(sound)[0]
        return nearest.kit == sound.kit and (sound.kit or nearest.program == sound.program)

    def place_notes(self, part: int) -> int | None:
        """The part that is to play this one's notes, if any. It may write what that takes.

        It is asked for a key's first note, and again after any change of voice or of channels.
        """
        return part

    def place_parameter(self, event: ParameterEvent) -> Outcome | None:
        """First refusal on a parameter. None leaves it to the core."""
        return None

    def follow_parameter(self, event: ParameterEvent, outcome: Outcome) -> Outcome:
        """After a parameter has been set, write what depends on it."""
        return outcome

    def write_parameter(self, event: ParameterEvent) -> Outcome | None:
        """Set a parameter by the family's SysEx; None where the model has no such parameter.

        It is asked when no controller, RPN or NRPN will do. A drum edit has the target's key.
        """
        row = self.target.addresses.named(scope_of(event), event.name)
        if row is None:
            return None
        if self.is_redundant(row, event):
            return self.judge(row, event)
        return self.write_row(row, event, row.encode(event.value)) or self.judge(row, event)

    def write_row(self, row: Row, event: ParameterEvent, raw: int) -> Outcome | None:
        """Write a row of `target.addresses`. Returns an outcome only where something was lost."""
        raise NotImplementedError

    def place_effect(self, slot: str, effect: Effect) -> EffectUnit | None:
        """The unit that is to play a slot's effect. It may write what that takes."""
        return self.target.effects.get(slot)

    def place_stages(self, slot: str, effect: Effect) -> Sequence[tuple[EffectUnit, Effect]]:
        """Each unit that is to play a slot's effect, with the blocks that fall to it."""
        unit = self.place_effect(slot, effect)
        return [] if unit is None else [(unit, effect)]

    def choose_effect(self, effect: Effect, unit: EffectUnit) -> EffectDefinition | None:
        """The unit's type for any family's effect, if it has one like it."""
        return nearest_effect(effect, unit.choices)

    def fit_effect(self, slot: str, effect: Effect, unit: EffectUnit) -> Effect:
        """The values to aim for, where the unit is not wired as the source's slot is."""
        return effect

    def write_effect_type(self, unit: EffectUnit, definition: EffectDefinition) -> None:
        raise NotImplementedError

    def write_effect_value(self, unit: EffectUnit, index: int, raw: int) -> None:
        raise NotImplementedError

    def write_display(self, display: Display) -> Outcome:
        return dropped(f"{self.model.name} has no display")

    def write_key_tuning(self, tuning: KeyTuning) -> Outcome | None:
        """Tune each key by the family's own means; None leaves it to the universal messages."""
        return None

    def suits(self, message: bytes) -> bool:
        """Whether a SysEx of its own dialect may pass as it is, rather than be translated."""
        return True

    def readdress(self, message: bytes) -> bytes:
        """A SysEx that passes untranslated, with the configured device ID if it is the family's."""
        return message

    def write_passed(self, message: bytes, port: int) -> Outcome:
        """Another model's SysEx or plain controller. Override it where this one would misread."""
        self.write(message, port)
        return EXACT

    def join(self, first: bytes, second: bytes) -> bytes | None:
        """One SysEx that does the work of two in a row, if the model takes such a one."""
        return None

    def gather(self, burst: Sequence[bytes]) -> Sequence[bytes]:
        """What a file is to have in place of each of these. One that joined another is empty."""
        return burst

    def write(self, message: bytes, port: int = 0) -> None:
        self.outlet.write(message, port)

    def write_universal(self, kind: int, data: Iterable[int], port: int = 0) -> None:
        device_id = self.target.options.device_id
        head = [0xF0, kind, _ALL_DEVICES if device_id is None else device_id]
        self.write(bytes([*head, *data, 0xF7]), port)

    def channel_of(self, part: int) -> int | None:
        """The channel that reaches this part and no other, if there is one."""
        channel = round(self.target.state.part(part, "channel"))
        if not 0 <= channel < self.ports * CHANNELS:
            return None
        return channel if self.target.listeners(channel) == (part,) else None

    def has_channel(self, part: int) -> bool:
        """Whether channel messages reach this part, alone or with others."""
        return 0 <= self.target.state.part(part, "channel") < self.ports * CHANNELS

    def write_channel(self, part: int, status: int, *data: int) -> None:
        channel = round(self.target.state.part(part, "channel"))
        if 0 <= channel < self.ports * CHANNELS:
            self.write(bytes([status | channel % CHANNELS, *data]), channel // CHANNELS)

    def write_controller(self, part: int, number: int, value: int) -> None:
        self.switch_on(part, "rx_controllers", cc.CONTROLLER_SWITCHES.get(number, ""))
        self.write_channel(part, 0xB0, number, value)

    def write_numbered(self, part: int, kind: str, number: Sequence[int], data: bytes) -> None:
        """Write an "rpn" or an "nrpn", and select it first unless it is selected."""
        self.switch_on(part, f"rx_{kind}", "rx_controllers")
        channel = round(self.target.state.part(part, "channel"))
        if self.target._numbered.selected(channel) != (kind, *number):
            for controller, value in zip(cc.SELECTORS[kind], number, strict=False):
                self.write_channel(part, 0xB0, controller, value)
        for controller, value in zip((cc.DATA_MSB, cc.DATA_LSB), data, strict=False):
            self.write_channel(part, 0xB0, controller, value)

    def switch_on(self, part: int, *switches: str) -> None:
        """Keep a receive switch that is off from swallowing what comes next."""
        for name in switches:
            if name and not self.target.state.part(part, name):
                self.write_parameter(PartParameter(part, name, 1))

    @property
    def knows_target(self) -> bool:
        """Whether the instrument has been reset, so that the shadow's defaults are its own."""
        return self.target.state.reset.name != POWER_ON

    def known_value(self, like: ParameterEvent) -> float | None:
        """What the instrument is known to hold for a parameter."""
        state = self.target.state
        # A knob on the panel may have been turned since, and this one guards the listener's ears.
        if type(like) is MasterParameter and like.name == "volume" and not self.sparing:
            return None
        # The tables do not have every kit's own levels.
        has_default = self.sparing or (self.knows_target and type(like) is not DrumParameter)
        return state.value(like) if has_default or state.has_changed(like) else None

    def is_redundant(self, row: Row, event: ParameterEvent) -> bool:
        held = self.known_value(event)
        return held is not None and row.encode(held) == row.encode(event.value)

    def judge(self, row: Row, event: ParameterEvent) -> Outcome:
        if row.keeps(event.value):
            return EXACT
        how = "rounded to the steps" if row.reaches(event.value) else "beyond the range"
        return approximated(f"{parameter_words(event)} is {how} of {self.model.name}")

    def overrides(self, *methods: str) -> bool:
        return any(getattr(type(self), name) is not getattr(BaseSender, name) for name in methods)

    @contextmanager
    def spared(self) -> Iterator[None]:
        before, self.sparing = self.sparing, True
        try:
            yield
        finally:
            self.sparing = before
