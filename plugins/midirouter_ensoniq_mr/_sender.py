"""Speaking to an MR. The keyboards get controllers, tunings and text; the rack also gets edits."""

from midirouter.api import (
    CHANNELS,
    EXACT,
    INSERT_SLOTS,
    SCALE_NOTES,
    Display,
    Effect,
    EffectDefinition,
    EffectParameter,
    EffectUnit,
    KeyTuning,
    Outcome,
    ParameterEvent,
    PartParameter,
    Receiver,
    Sender,
    Sound,
    Universal,
    Write,
    approximated,
    dropped,
)
from midirouter_ensoniq_mr import _wire
from midirouter_ensoniq_mr._buses import Buses
from midirouter_ensoniq_mr._editor import Editor
from midirouter_ensoniq_mr._effects import INSERT
from midirouter_ensoniq_mr._panel import led_structure, panel_with
from midirouter_ensoniq_mr._performance import PART_ROWS, SOUND_FIELDS
from midirouter_ensoniq_mr._pitch_tables import KEYS
from midirouter_ensoniq_mr._receiver import (
    RESET_CONTROLLERS,
    RESTING_LEVELS,
    SEND_CONTROLLERS,
    MrReceiver,
)
from midirouter_ensoniq_mr._tuner import Tuner
from midirouter_ensoniq_mr._wire import COMMAND_AT, DIALECT, MODEL_AT, RACK, Command, Kind

_BUS_PARAMETERS = (*SEND_CONTROLLERS, "aux_send", *INSERT_SLOTS)
_VOICE_EDITS = [row.name for field, row in PART_ROWS.items() if field in SOUND_FIELDS]
_SIZE_AT = COMMAND_AT + 4  # Of a dump: its lowest seven bits.
_WRITING_COMMANDS = (Command.DUMP, Command.CHANGE, Command.INITIALISE, Command.SHOW)


class MrSender(Sender):
    universal = Universal.NONE
    passes_gestures = True

    def __init__(self, target: Receiver, write: Write) -> None:
        super().__init__(target, write)
        assert isinstance(target, MrReceiver)
        self._mr = target
        self._is_rack = target.model_id == RACK
        self._editor = Editor(self.wanted, target, target.performance, self._command)
        self._buses = Buses(self.wanted, target, self._editor)
        self._tuner = Tuner(target, self.write_universal, self._editor if self._is_rack else None)
        self._passed_text: str | None = None  # Just shown by another MR's own message.
        sends = SEND_CONTROLLERS.values()
        self.controllers = {n: row for n, row in target.controllers.items() if n not in sends}

    def write_reset(self) -> None:
        self._buses.insert_slot = None
        self._tuner.release_all()
        super().write_reset()

    def choose_sound(self, part: int, sound: Sound) -> tuple[Sound, bool]:
        return (sound, True) if sound.dialect == DIALECT else super().choose_sound(part, sound)

    def can_voice(self, sound: Sound) -> bool:
        return sound.dialect == DIALECT or super().can_voice(sound)

    def write_voice(self, part: int, sound: Sound) -> Outcome:
        state, was_kit = self.target.state, self.target.is_drum(part)
        kept = [
            name for name in _VOICE_EDITS if state.part(part, name) == self.wanted.part(part, name)
        ]
        if self._is_rack and self.channel_of(part) is None:
            self._editor.select_sound(part, *sound.address[1:])
        elif (outcome := super().write_voice(part, sound)).fidelity:
            return outcome
        if self._is_rack and was_kit and not sound.kit and sound.patch is None:
            self._buses.choose(part)
        if self._is_rack and sound.kit and self._buses.uses_insert(part):
            return approximated(f"an MR kit cannot go through the {self._buses.insert_slot} effect")
        for name in kept if sound.kit else ():
            if state.part(part, name) != self.wanted.part(part, name):
                return approximated(f"an MR kit has no {name.replace('_', ' ')}")
        return EXACT

    def write_parameter(self, event: ParameterEvent) -> Outcome | None:
        if isinstance(event, EffectParameter) and self._is_rack:
            return self._buses.set_slot_parameter(event)
        if not isinstance(event, PartParameter):
            return None
        if event.name in SCALE_NOTES:
            scale = [self.wanted.part(event.part, name) for name in SCALE_NOTES]
            return self._tuner.tune(event.part, tuple(scale[key % 12] for key in range(KEYS)))
        if (
            event.name == "bend.pitch"
            and event.value >= 0
            and self.channel_of(event.part) is not None
        ):
            return None  # The RPN does as well as can be done.
        if event.name not in _BUS_PARAMETERS:
            return self._editor.set_parameter(event) if self._is_rack else None
        if self._is_rack and not self.target.is_drum(event.part):
            return self._buses.set_send(event)
        if event.name not in SEND_CONTROLLERS:
            return None
        if event.value == self.target.state.part(event.part, event.name):
            return EXACT
        self.write_controller(event.part, SEND_CONTROLLERS[event.name], round(event.value))
        return approximated(f"{self.model.name} may ignore the send controllers")

    def write_key_tuning(self, tuning: KeyTuning) -> Outcome:
        if self._is_rack and tuning.cents == self._mr.performance.tuning(tuning.part):
            return EXACT
        return self._tuner.tune(tuning.part, tuning.cents)

    def place_effect(self, slot: str, effect: Effect) -> EffectUnit | None:
        return self._buses.place(slot, effect) if self._is_rack else None

    def write_effect_type(self, unit: EffectUnit, definition: EffectDefinition) -> None:
        if unit.slot == INSERT:
            family, member = definition.number
            self._editor.set("insert.algorithm", family << 16 | member)
        elif unit.slot == "reverb":  # It may have been silenced for want of a "no effect" type.
            level = self.wanted.slot("reverb", "level")
            self._buses.set_slot_parameter(EffectParameter("reverb", "level", level))

    def write_effect_value(self, unit: EffectUnit, index: int, raw: int) -> None:
        self._editor.write(index, raw.to_bytes(2))

    def write_display(self, display: Display) -> Outcome:
        if display.picture:
            return dropped(f"{self.model.name} shows no pictures")
        panel = panel_with(display.text, led_structure(self._mr.model_id))
        if display.text != self._passed_text:
            self._command(Command.SHOW, panel.show_body())
        self._passed_text = None
        fits = "".join(panel.text.split()) == "".join(display.text.split())
        return EXACT if fits else approximated(f"{self.model.name} shows 40 ASCII characters")

    def suits(self, message: bytes) -> bool:
        """A request passes as it is, since another model's answer would not fit the asker."""
        if not message.startswith(_wire.FAMILY) or len(message) < COMMAND_AT + 3:
            return True
        model_id, command = message[MODEL_AT], message[COMMAND_AT]
        if model_id not in _wire.MODEL_IDS.values() or command not in _WRITING_COMMANDS:
            return True
        return self._mr.understands(model_id) and not self._is_other_models_structure(message)

    def readdress(self, message: bytes) -> bytes:
        if not message.startswith(_wire.FAMILY) or len(message) <= COMMAND_AT:
            return message
        return message[: _wire.DEVICE_AT] + bytes([self._mr.device_id]) + message[COMMAND_AT:]

    def write_passed(self, message: bytes, port: int) -> Outcome:
        if message[0] & 0xF0 == 0xB0 and message[1] == RESET_CONTROLLERS:
            return self._reset_controllers(message, port)
        if not self.suits(message):
            if message[COMMAND_AT] == Command.SHOW and self._is_rack:
                return approximated("the models have different LEDs")  # Its text is an event.
            if self._is_other_models_structure(message):
                if self._mr.emulated:  # It is for the emulator to complain.
                    self.write(message, port)
                kind = Kind(message[COMMAND_AT + 1]).name.lower()
                return dropped(f"{self.model.name} does not take this {kind} data whole")
            message = _wire.FAMILY + bytes([self._mr.model_id]) + message[MODEL_AT + 1 :]
        if self.target.options.device_id is not None and not self._mr.emulated:
            message = self.readdress(message)
        self.write(message, port)
        if message.startswith(_wire.FAMILY) and message[COMMAND_AT:][:1] == bytes([Command.SHOW]):
            self._passed_text = self._mr.commands.panel.text
        return EXACT

    def _is_other_models_structure(self, message: bytes) -> bool:
        command, kind = message[COMMAND_AT : COMMAND_AT + 2]
        if command == Command.SHOW:
            return False
        if kind == Kind.SYSTEM:
            return message[_SIZE_AT : _SIZE_AT + 1] != bytes([len(self._mr.memory.system.data)])
        return kind == Kind.PERFORMANCE and not self._is_rack

    def _reset_controllers(self, message: bytes, port: int) -> Outcome:
        """The MR also resets its volume and pan, which the source means to keep."""
        state = self.target.state
        parts = self.target.listeners(port * CHANNELS + message[0] % CHANNELS)
        kept = [
            PartParameter(part, name, state.part(part, name))
            for part in parts
            for name, rest in RESTING_LEVELS.items()
            if state.part(part, name) != rest
        ]
        self.write(message, port)
        for level in kept:
            number = next(n for n, row in self.controllers.items() if row.name == level.name)
            self.write_controller(level.part, number, round(level.value))
        return EXACT

    def _command(self, command: Command, body: bytes) -> None:
        self.write(_wire.build(self._mr.model_id, self._mr.device_id, command, body))
