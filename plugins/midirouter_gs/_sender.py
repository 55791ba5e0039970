"""Speaking GS."""

from midirouter.api import (
    CHANNELS,
    EXACT,
    INSERT_SLOTS,
    OFF,
    SCALE_NOTES,
    Display,
    DrumParameter,
    Effect,
    EffectDefinition,
    EffectUnit,
    Outcome,
    ParameterEvent,
    PartParameter,
    Receiver,
    Row,
    Sender,
    Sound,
    Universal,
    Write,
    address_after,
    approximated,
    dropped,
    scope_of,
)
from midirouter_gs import _display as display_format
from midirouter_gs import _fitting as fitting
from midirouter_gs import _messages as wire
from midirouter_gs._addresses import CHANNEL_OFF, PART_OF_BLOCK, Cell, cells_in
from midirouter_gs._bulk import USER_DRUMS_AREA
from midirouter_gs._effects import EFX, control_index
from midirouter_gs._kits import Kits
from midirouter_gs._modules import DIALECT, PIANO
from midirouter_gs._parts import GM2_CANVASES
from midirouter_gs._receiver import MODULATION_RANGE, GsReceiver
from midirouter_gs._tones import USER_NAME
from midirouter_gs._units import PRESET_BY_TYPE
from midirouter_gs._wiring import Wiring
from midirouter_gs._writer import Writer

_BANK_MSB, _BANK_LSB = 0, 32
# These came with General MIDI 2; an earlier Sound Canvas has the NRPNs in their place.
_SOUND_CONTROLLERS = range(71, 79)
_EFFECT_FEEDS = ("chorus_send", "aux_send", *INSERT_SLOTS)
# Parameters that cannot be written singly: the first address of each run, and its length.
_RUNS = (("40 1p 28", 2), ("40 1p 40", 12), ("40 4p 23", 4), ("40 4p 51", 11))
_SHARED_EDITS = approximated("drum parts share a drum map, and so their edits")
_USER_AREAS = (0x20, 0x21, USER_DRUMS_AREA)


class GsSender(Sender):
    passes_gestures = True
    target: GsReceiver
    universal = Universal.NONE  # Every GS model has its own address for each of them.
    mode_messages = True

    def __init__(self, target: Receiver, write: Write) -> None:
        super().__init__(target, write)
        if self.model.name == PIANO:
            self.half_pedal = True
        else:
            self.rpns = {n: row for n, row in self.rpns.items() if n != MODULATION_RANGE}
        if self.model.name not in (PIANO, *GM2_CANVASES):
            own = self.controllers.items()
            self.controllers = {n: row for n, row in own if n not in _SOUND_CONTROLLERS}
        self._memory = self.target.memory
        self._writer = Writer(self._memory, self.target.device, self.write, lambda: self.ports)
        self._kits = Kits(self._writer, self.wanted, self.choose_sound)
        self._wiring, self._wired_since = self._new_wiring(), target.state.reset

    def _new_wiring(self) -> Wiring:
        return Wiring(self._writer, self.wanted, self.displaced, self._write_level)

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
        self._writer.put("mode", "reset", 0)

    def join(self, first: bytes, second: bytes) -> bytes | None:
        return self._writer.join(first, second)

    def readdress(self, message: bytes) -> bytes:
        if not wire.is_gs(message):
            return message
        at = wire.DEVICE_AT
        return message[:at] + bytes([self.target.device]) + message[at + 1 :]

    @property
    def _keeps_user_sounds(self) -> bool:
        return self.target.addresses.named("user", "tone_map") is not None

    def suits(self, message: bytes) -> bool:
        return not _sets_user_sounds(message) or self._keeps_user_sounds

    def write_passed(self, message: bytes, port: int) -> Outcome:
        if not self.suits(message):
            return dropped(f"{self.model.name} has no memory for user sounds")
        return super().write_passed(message, port)

    def choose_sound(self, part: int, sound: Sound) -> tuple[Sound, bool]:
        is_user = sound.dialect == DIALECT and sound.name.startswith(USER_NAME)
        if is_user and self._keeps_user_sounds:
            return sound, True
        return super().choose_sound(part, sound)

    def write_voice(self, part: int, sound: Sound) -> Outcome:
        if not sound.kit:
            self._writer.ensure("part", "rhythm", 0, part)
            self._select(part, sound)
            return EXACT
        before, name = self._kits.edits_by_part(), self.model.name
        kit = self._kits.choose(part, sound, self._select)
        if kit != sound:
            return approximated(f"{name} plays two kits at once: {sound.name} -> {kit.name}")
        for other, (number, edits) in self._kits.edits_by_part().items():
            if other == part:
                is_changed = bool(edits) and self._kits.has_tenants(part)
            else:
                is_changed = number != before[other][0] and edits != before[other][1]
            if is_changed:
                return _SHARED_EDITS
        return EXACT

    def _select(self, part: int, sound: Sound) -> None:
        target = self.target
        variation, tone_map, program = sound.address
        has_maps = target.addresses.named("part", "map") is not None
        # Only a channel message can carry the piano's bank LSB.
        by_address = self.prefers_sysex and (has_maps or not tone_map)
        if self.channel_of(part) is not None and not by_address:
            self.switch_on(part, "rx_program")
            if not target.hears_bank_lsb(part, tone_map):
                self.switch_on(part, "rx_bank_lsb")
            self.write_controller(part, _BANK_MSB, variation)
            self.write_controller(part, _BANK_LSB, tone_map)
            self.write_channel(part, 0xC0, program)
            return
        if has_maps and target.banks[part].lsb != tone_map:
            self._writer.put("part", "map", tone_map, part)
        self._writer.data(self._writer.cell("part", "variation", part), bytes([variation, program]))

    def place_parameter(self, event: ParameterEvent) -> Outcome | None:
        return self.wiring.place_parameter(event)

    def follow_parameter(self, event: ParameterEvent, outcome: Outcome) -> Outcome:
        outcome = self.wiring.follow_parameter(event, outcome)
        if isinstance(event, PartParameter) and event.name in _EFFECT_FEEDS:
            self._kits.open_sends(event.part)
        if isinstance(event, DrumParameter) and self._kits.has_tenants(event.part):
            return max(outcome, _SHARED_EDITS, key=lambda each: each.fidelity)
        return outcome

    def write_parameter(self, event: ParameterEvent) -> Outcome | None:
        if isinstance(event, PartParameter) and event.name == "channel":
            return self._write_channel_choice(event.part, round(event.value))
        if (scope_of(event), event.name) == ("part", "rx_bank_lsb") and not event.value:
            return EXACT  # Left on, it cannot swallow the tone maps that are sent later.
        return super().write_parameter(event)

    def _write_channel_choice(self, part: int, channel: int) -> Outcome:
        target = self.target
        reachable = OFF <= channel < self.model.parts
        channel = channel if reachable else OFF
        if channel != target.state.part(part, "channel"):
            port, number = divmod(channel, CHANNELS)
            if channel != OFF and port != self._memory.parts.selector(part, "port"):
                self._writer.put("part", "port", port, part)
            self._writer.put("part", "channel", CHANNEL_OFF if channel == OFF else number, part)
        return EXACT if reachable else dropped(f"{self.model.name} has too few ports")

    def write_row(self, row: Row, event: ParameterEvent, raw: int) -> Outcome | None:
        if isinstance(event, DrumParameter):
            number = self._memory.parts.drums.number_of(event.part)
            if number is None:
                return dropped("drum edit on a part that is not a drum part")
            raw = self._memory.parts.drums.maps[number].encode(row, event.note, event.value)
            self._writer.data(Cell(row, number, event.note), row.pack(raw))
        elif not isinstance(event, PartParameter):
            self._writer.data(Cell(row), row.pack(raw))
        elif row.name == "voice_reserve":
            return self._write_voice_reserve(row, event.part)
        else:
            self._write_in_run(Cell(row, event.part), raw)
        return None

    def _write_voice_reserve(self, row: Row, part: int) -> Outcome | None:
        parts = [part - part % CHANNELS + place for place in PART_OF_BLOCK]
        voices = [row.encode(self.wanted.part(each, row.name)) for each in parts]
        if sum(voices) > self.target.module.polyphony:
            return dropped(f"voice reserve beyond the polyphony of {self.model.name}")
        self._writer.data(Cell(row, parts[0]), bytes(voices))
        return None

    def _write_in_run(self, cell: Cell, raw: int) -> None:
        head, last = cell.row.address[:-2], int(cell.row.address[-2:], 16)
        for start, size in _RUNS:
            if start.startswith(head) and 0 <= (before := last - int(start[-2:], 16)) < size:
                address = address_after(cell.address(), -before)
                run = [each for _, each in cells_in(self.model.name, address, size, 0)]
                data = (each.row.pack(raw if each == cell else self._aim(each)) for each in run)
                self._writer.data(run[0], b"".join(data))
                return
        self._writer.data(cell, cell.row.pack(raw))

    def _aim(self, cell: Cell) -> int:
        """A scale arrives as twelve settings, and one message is to carry them all."""
        if cell.row.name in SCALE_NOTES:
            return cell.row.encode(self.wanted.part(cell.index, cell.row.name))
        return self._memory.read(cell)

    def place_effect(self, slot: str, effect: Effect) -> EffectUnit | None:
        return self.wiring.place(slot, effect)

    def choose_effect(self, effect: Effect, unit: EffectUnit) -> EffectDefinition | None:
        return fitting.choose(effect, unit)

    def fit_effect(self, slot: str, effect: Effect, unit: EffectUnit) -> Effect:
        return self.wiring.fit(slot, effect, unit)

    def write_effect_type(self, unit: EffectUnit, definition: EffectDefinition) -> None:
        slot, memory = unit.slot, self.target.memory
        row = self.target.addresses.named(slot, "type")
        if row is None:
            return
        presets = (self.target.addresses.named(slot, name) for name in PRESET_BY_TYPE[slot])
        before = {Cell(each): memory.read(Cell(each)) for each in presets if each}
        self._writer.data(Cell(row), bytes(definition.number[-row.size :]))
        self._writer.ensure_all(before)
        if slot == EFX:
            self.wiring.connect(unit.slot)

    def write_effect_value(self, unit: EffectUnit, index: int, raw: int) -> None:
        rows = (row for row in self.target.addresses.rows if row.scope == unit.slot)
        row = next(row for row in rows if control_index(row) == index)
        self._writer.data(Cell(row), bytes([raw]))

    def write_display(self, display: Display) -> Outcome:
        if not self.target.module.is_canvas:
            return super().write_display(display)
        letters = "".join(c if " " <= c <= "\x7f" else "?" for c in display.text or " ")
        address, data = display_format.TEXT, letters[: display_format.LETTERS].encode("ascii")
        if display.picture:
            address, data = display_format.FIRST_PAGE, display_format.picture_bytes(display.picture)
        self.write(wire.data_set(self.target.device, address, data, wire.DISPLAY))
        if display.picture or data.decode("ascii") == (display.text or " "):
            return EXACT
        return approximated(f"the display shows {display_format.LETTERS} ASCII letters")


def _sets_user_sounds(message: bytes) -> bool:
    if len(message) <= wire.DATA_AT or not wire.is_gs(message):
        return False
    model, command, area = message[wire.MODEL_AT : wire.ADDRESS_AT + 1]
    return (model, command) == (wire.GS, wire.DATA_SET) and area in _USER_AREAS
