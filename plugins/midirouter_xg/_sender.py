"""Speaking XG."""

from collections.abc import Sequence

from midirouter.api import (
    EXACT,
    OFF,
    RPNS,
    Display,
    DrumParameter,
    Effect,
    EffectDefinition,
    EffectUnit,
    Outcome,
    ParameterEvent,
    PartParameter,
    Place,
    Receiver,
    Row,
    Sender,
    Sound,
    Write,
    approximated,
    dropped,
)
from midirouter_xg._addresses import nrpns_of
from midirouter_xg._display import BITMAP_ADDRESS, LETTERS, LETTERS_ADDRESS, bitmap_of, letters_of
from midirouter_xg._effects import DRY_WET
from midirouter_xg._fitting import fitted
from midirouter_xg._kits import Kits
from midirouter_xg._messages import SYSTEM_ON, is_xg
from midirouter_xg._parts import NORMAL
from midirouter_xg._receiver import XgReceiver
from midirouter_xg._scales import NO_PART
from midirouter_xg._units import Unit
from midirouter_xg._wiring import MOVABLE_SLOTS, Wiring
from midirouter_xg._writer import Writer

# General MIDI 2 added these after XG was written. XG has NRPNs or SysEx for each.
_LATER_CONTROLLERS = range(75, 79)
_MODULATION_RANGE = (0, 5)


class XgSender(Sender):
    mode_messages = True

    def __init__(self, target: Receiver, write: Write) -> None:
        super().__init__(target, write)
        assert isinstance(target, XgReceiver)
        self._device, self._memory = target.device, target.memory
        self._writer = Writer(self._memory, self._device, self.write)
        self._kits = Kits(self._writer)
        self.controllers = {
            n: r for n, r in self.controllers.items() if n not in _LATER_CONTROLLERS
        }
        self.rpns = {number: row for number, row in RPNS.items() if number != _MODULATION_RANGE}
        self.nrpns = nrpns_of(target.addresses)
        self._wiring, self._wired_since = self._new_wiring(), target.state.reset

    def _new_wiring(self) -> Wiring:
        return Wiring(self.model.name, self._writer, self.wanted, self.displaced, self._write_level)

    @property
    def wiring(self) -> Wiring:
        # A reset may also pass byte for byte, without `write_reset`.
        if self._wired_since is not self.target.state.reset:
            self._wiring, self._wired_since = self._new_wiring(), self.target.state.reset
        return self._wiring

    def _write_level(self, event: PartParameter) -> None:
        """A send or a level that the wiring has worked out."""
        numbers = [number for number, row in self.controllers.items() if row.name == event.name]
        if numbers and self.channel_of(event.part) is not None and not self.prefers_sysex:
            self.write_controller(event.part, numbers[0], round(event.value))
        elif self.has_channel(event.part):
            self.write_parameter(event)

    def write_reset(self) -> None:
        self._writer.data(SYSTEM_ON, b"\0")
        for unit in self._memory.section.insertions:  # Not every model resets these.
            self._writer.ensure(unit.scope, "part", NO_PART, unit.index)

    def readdress(self, message: bytes) -> bytes:
        if not is_xg(message):
            return message
        return message[:2] + bytes([message[2] & 0xF0 | self._device]) + message[3:]

    def write_voice(self, part: int, sound: Sound) -> Outcome:
        if sound.kit:
            self._kits.make_drum_part(part)
        else:
            self._writer.ensure("part", "mode", NORMAL, part)
        if self.channel_of(part) is not None and not self.prefers_sysex:
            return super().write_voice(part, sound)
        for name, raw in zip(("bank_msb", "bank_lsb", "program"), sound.address, strict=True):
            is_sure = self.knows_target and name != "program" and not self.prefers_sysex
            (self._writer.ensure if is_sure else self._writer.put)("part", name, raw, part)
        return EXACT

    def place_parameter(self, event: ParameterEvent) -> Outcome | None:
        if isinstance(event, DrumParameter):
            return self._make_editable(event)
        is_astray = event.name == "channel" and not OFF <= event.value < self.model.parts
        if is_astray and isinstance(event, PartParameter):
            self._writer.ensure_value("part", "channel", OFF, event.part)
            return dropped(f"{self.model.name} has too few ports")
        return self.wiring.place_parameter(event)

    def write_row(self, row: Row, event: ParameterEvent, raw: int) -> Outcome | None:
        place = Place(row, event.part) if isinstance(event, PartParameter) else Place(row)
        if isinstance(event, DrumParameter):
            setup = self._memory.parts.setup_of(event.part)
            assert setup is not None  # See `_make_editable`.
            place = Place(row, setup, event.note)
        self._writer.data(place.address, row.pack(raw))
        return None

    def judge(self, row: Row, event: ParameterEvent) -> Outcome:
        if self.model.name == "xg" and row.models:
            words = row.label or row.name.replace("_", " ")
            return approximated(f"{words} is an option that an XG module may lack")
        return super().judge(row, event)

    def place_effect(self, slot: str, effect: Effect) -> EffectUnit | None:
        if slot in MOVABLE_SLOTS:
            return self.wiring.place(slot, effect)
        unit = self.target.effects.get(slot)
        if slot == "reverb":
            # The reverb unit has no delay, but the variation effect can do its work.
            is_delay = effect.blocks[:1] == ("delay",)
            unit = self.wiring.place(slot, effect if is_delay else Effect("none")) or unit
        return unit if unit and unit.choices else None

    def place_stages(self, slot: str, effect: Effect) -> Sequence[tuple[EffectUnit, Effect]]:
        unit = self.place_effect(slot, effect)
        if unit is None:
            return []
        stages: list[tuple[EffectUnit, Effect]] = [*self.wiring.stages(slot, effect)]
        if stages and slot == "reverb":
            stages.append((self.target.effects[slot], Effect("none")))
        return stages or [(unit, effect)]

    def fit_effect(self, slot: str, effect: Effect, unit: EffectUnit) -> Effect:
        return fitted(effect, unit.definition)

    def write_effect_type(self, unit: EffectUnit, definition: EffectDefinition) -> None:
        assert isinstance(unit, Unit)
        self._writer.put(unit.scope, "type", int.from_bytes(definition.number), unit.index)
        self.wiring.follow(unit)

    def write_effect_value(self, unit: EffectUnit, index: int, raw: int) -> None:
        assert isinstance(unit, Unit)
        self._writer.put(unit.scope, unit.parameter_name(index), raw, unit.index)
        if index == DRY_WET:
            self.wiring.follow(unit)

    def write_display(self, display: Display) -> Outcome:
        if self.target.addresses.named("display", "letters") is None:
            return super().write_display(display)
        if display.picture:
            self._writer.data(BITMAP_ADDRESS, bitmap_of(display.picture))
            return EXACT
        self._writer.data(LETTERS_ADDRESS, letters_of(display.text))
        if len(display.text) > LETTERS:
            return approximated(f"an XG display shows {LETTERS} letters")
        return EXACT

    def _make_editable(self, edit: DrumParameter) -> Outcome | None:
        if not self.target.is_drum(edit.part):
            return dropped(f"{self.model.name} has no drums on this part")
        if not self._kits.make_editable(edit.part):
            return dropped(f"{self.model.name} has no drum setup left for a part's drum edits")
        return None
