"""Speaking to an MT-32 or a CM-32L."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from midirouter.api import (
    CHANNELS,
    DRUM_CHANNEL,
    EXACT,
    PART_PARAMETERS,
    POWER_ON,
    RANDOM_PAN,
    Display,
    DrumParameter,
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
    approximated,
    dropped,
)
from midirouter_mt32 import _messages as wire
from midirouter_mt32._addresses import (
    CHANNELS_AT,
    DISPLAY,
    DISPLAY_LETTERS,
    FIRST_KEY,
    MASTER_VOLUME,
    NO_CHANNEL,
    PATCH_TEMP,
    PATCHES,
    RESERVES,
    REVERB_MODE,
    REVERB_TIME,
    RHYTHM_SLOT,
    TIMBRES,
    VOICE_SLOTS,
    place,
    row_named,
)
from midirouter_mt32._bursts import gathered
from midirouter_mt32._modules import DIALECT
from midirouter_mt32._parts import RHYTHM_PARAMETERS
from midirouter_mt32._receiver import (
    ALL_NOTES_OFF,
    ALL_SOUND_OFF,
    PLAIN_CONTROLLERS,
    RESET_NAME,
    Mt32Receiver,
)
from midirouter_mt32._replay import reset_message
from midirouter_mt32._timbres import NAME_BYTES, text_of
from midirouter_mt32._tones import UPLOADED
from midirouter_mt32._voices import FIRST_MEMORY, GROUP_SIZE, address_of, number_of, stand_ins
from midirouter_mt32._wiring import Wiring

_PIANO = Sound("Piano", 0)
_RESET_CONTROLLERS = 121
_CONTROLLERS = {"volume": 7, "pan": 10}
# A program change loads these from the patch.
_PATCH_PARAMETERS = ("bend.pitch", "key_shift", "fine_tune", "reverb_send")
_SLOT_PARAMETERS = ("volume", "pan", *_PATCH_PARAMETERS)
# After a reset, three parts have no partials of their own.
_EVEN_RESERVES = bytes([4, 4, 4, 4, 3, 3, 3, 3, 4])


class Mt32Sender(Sender):
    """A channel with no slot is told nothing, and catches up when it gets one."""

    target: Mt32Receiver
    universal = Universal.NONE
    key_pressure = False
    passes_family = True

    def __init__(self, target: Receiver, write: Write) -> None:
        super().__init__(target, write)
        self._memory = self.target.memory
        self._device = wire.device_of(target.options)
        self._forget()

    def write_reset(self) -> None:
        self.write(reset_message(self._device))
        self._forget()
        if self.wanted.reset.name not in (POWER_ON, RESET_NAME):
            channels = bytes(self._wiring.busiest(self.expected_notes))
            channels = channels.ljust(len(VOICE_SLOTS), bytes([NO_CHANNEL]))
            rhythm = NO_CHANNEL if DRUM_CHANNEL in channels else DRUM_CHANNEL
            self._set(RESERVES, _EVEN_RESERVES + channels + bytes([rhythm]))

    def choose_sound(self, part: int, sound: Sound) -> tuple[Sound, bool]:
        if sound.dialect == DIALECT and sound.address == UPLOADED:
            for number in range(TIMBRES.entries):
                if text_of(self._memory.entry(TIMBRES, number)[:NAME_BYTES]) == sound.name:
                    return replace(sound, address=address_of(FIRST_MEMORY + number)), True
        nearest, same = self.target.voices.nearest(sound)
        if same or sound.kit or not set(nearest.identities).isdisjoint(sound.relatives):
            return nearest, same
        return stand_ins(self.model.name)[sound.program], False

    def can_voice(self, sound: Sound) -> bool:
        return sound.kit or self.choose_sound(0, sound)[0].program == sound.program

    def write_voice(self, part: int, sound: Sound) -> Outcome:
        self._wiring.playing.discard(part)
        self._wiring.voiced.add(part)
        slot = self._slot(part)
        if sound.kit or slot is None or slot == RHYTHM_SLOT:
            self._caught_up.discard(part)
            return EXACT
        number = number_of(sound)
        timbre = bytes(divmod(number, GROUP_SIZE))
        if number < PATCHES.entries and self._memory.entry(PATCHES, number)[:2] == timbre:
            self.write_channel(part, 0xC0, number)
            self._say_wanted(part, _PATCH_PARAMETERS)
        else:
            self.write(wire.data_set(self._device, PATCH_TEMP.at(slot), timbre))
        return EXACT

    def place_notes(self, part: int) -> int | None:
        sound, slot = self.wanted.sound(part), self._slot(part)
        is_own = sound is not None and sound.dialect == DIALECT and slot is not None
        if is_own or part >= CHANNELS or not self.wanted.part(part, "rx_notes"):
            return part
        if slot is None and self._is_set_up_by_a_game():
            return part
        if self.expected_notes and not self._is_seated:
            self._seat_busiest()
            slot = self._slot(part)
        if self._has_kit(part):
            return self._place_drums(part)
        if slot is None or slot == RHYTHM_SLOT:
            slot = self._wiring.spare_slot(part, self._memory.channels(), self.expected_notes)
            if slot is None:
                return self._same_voice(part)
            self._move(slot, part)
        self._catch_up(part)
        self._wiring.playing.add(part)
        return part

    def place_parameter(self, event: ParameterEvent) -> Outcome | None:
        if type(event) is not PartParameter:
            return None
        part, name, slot = event.part, event.name, self._slot(event.part)
        if ":" in name or (name == "mono" and event.value):
            return dropped(f"{self.model.name} has no {name.rpartition(':')[2]}")
        if name == "mono" or (name == "rx_notes" and event.value):
            return EXACT
        if name not in (*_SLOT_PARAMETERS, "coarse_tune"):
            return None
        if name == "coarse_tune":
            event = PartParameter(part, "key_shift", self._shift(part))
        if slot is None:  # As it will be said, should the channel get a slot.
            return self.judge(row_named("part", event.name), event)
        if slot == RHYTHM_SLOT and name not in RHYTHM_PARAMETERS:
            is_usual = self.wanted.part(part, name) == self.target.state.part(part, name)
            lost = dropped(f"the rhythm part of {self.model.name} has no {name.replace('_', ' ')}")
            return EXACT if is_usual else lost
        if name in ("key_shift", "coarse_tune"):
            return self.write_parameter(PartParameter(part, "key_shift", self._shift(part)))
        return None

    def write_controller(self, part: int, number: int, value: int) -> None:
        """Overridden so that the core takes no shortcut past the shadow's memory."""
        self.write_channel(part, 0xB0, number, value)

    def write_row(self, row: Row, event: ParameterEvent, raw: int) -> Outcome | None:
        entry: int | None = 0
        if type(event) is PartParameter:
            entry = self._slot(event.part)
        elif type(event) is DrumParameter:
            entry = event.note - FIRST_KEY
            if self._slot(event.part) != RHYTHM_SLOT or event.note not in self._kit_keys(event):
                return dropped(f"edit to a drum sound that {self.model.name} lacks")
        if entry is not None:
            self._set(place(row, entry), bytes([raw]))
        return None

    def write_effect_type(self, unit: EffectUnit, definition: EffectDefinition) -> None:
        self._set(REVERB_MODE, bytes(definition.number))

    def write_effect_value(self, unit: EffectUnit, index: int, raw: int) -> None:
        self._set(REVERB_TIME, bytes([raw]))

    def write_display(self, display: Display) -> Outcome:
        if display.picture:
            return dropped(f"{self.model.name} shows no pictures")
        letters = display.text.encode("ascii", "replace")
        shown = letters[:DISPLAY_LETTERS].ljust(DISPLAY_LETTERS)
        self.write(wire.data_set(self._device, DISPLAY, shown))
        cut = approximated(f"{self.model.name} shows {DISPLAY_LETTERS} letters")
        return cut if len(letters.rstrip()) > DISPLAY_LETTERS else EXACT

    def write_passed(self, message: bytes, port: int) -> Outcome:
        kind, channel = message[0] >> 4, message[0] % CHANNELS
        if message[0] == 0xF0 and self._is_in_the_way(message):
            return dropped(
                f"another instrument's SysEx would hold up the notes of {self.model.name}"
            )
        if kind == 0xF:
            return super().write_passed(message, port)
        if kind == 0xD:
            return dropped(f"{self.model.name} has no pressure")
        number = message[1] if kind == 0xB else None
        if number == ALL_SOUND_OFF or (number or 0) > ALL_NOTES_OFF:
            message = bytes([message[0], ALL_NOTES_OFF, 0])
        elif number is not None and number not in PLAIN_CONTROLLERS:
            return dropped(f"{self.model.name} has no controller {number}")
        elif number == _RESET_CONTROLLERS:
            self._positions[channel].clear()
        elif number != ALL_NOTES_OFF:
            self._positions[channel][number] = message
        if self._slot(channel) is not None:
            self.write(message, port)
        return EXACT

    def gather(self, burst: Sequence[bytes]) -> Sequence[bytes]:
        return gathered(burst) if self.model.pacing.after_sysex_s else burst

    def readdress(self, message: bytes) -> bytes:
        if not wire.is_mt32(message) or message[wire.DEVICE_AT] < wire.USUAL_DEVICE:
            return message
        return message[: wire.DEVICE_AT] + bytes([self._device]) + message[wire.MODEL_AT :]

    def _forget(self) -> None:
        self._wiring = Wiring(self._has_kit)
        self._caught_up: set[int] = set()
        self._is_seated = False
        # By channel: the latest of each plain controller and, under None, of the bend.
        self._positions: defaultdict[int, dict[int | None, bytes]] = defaultdict(dict)

    def _is_in_the_way(self, sysex: bytes) -> bool:
        """In a song, where its pause would cost time and the module would make nothing of it."""
        is_paused = self.expected_notes and self.model.pacing.after_sysex_s
        return bool(is_paused) and not wire.is_mt32(sysex)

    def _seat_busiest(self) -> None:
        """Before a song's first note, while there is time for the pauses that it takes."""
        self._is_seated, notes = True, self.expected_notes
        if self._is_set_up_by_a_game():
            return
        for channel in (each for each in self._wiring.busiest(notes) if each in notes):
            if self._slot(channel) in (None, RHYTHM_SLOT):
                spare = self._wiring.spare_slot(channel, self._memory.channels(), notes)
                if spare is None:
                    continue
                self._move(spare, channel)
            self._catch_up(channel)

    def _is_set_up_by_a_game(self) -> bool:
        """Then its parts stay where the game has put them."""
        sounds = (self.wanted.sound(channel) for channel in range(CHANNELS))
        return any(sound and sound.dialect == DIALECT for sound in sounds)

    def _has_kit(self, part: int) -> bool:
        sound = self.wanted.sound(part)
        return sound.kit if sound else part == DRUM_CHANNEL

    def _slot(self, channel: int) -> int | None:
        return next(iter(self._memory.slots_on(channel)), None) if channel < CHANNELS else None

    def _kit_keys(self, edit: DrumParameter) -> list[int]:
        kit = self.target.state.sound(edit.part)
        return list(kit.keys) if kit else []

    def _voice(self, part: int) -> Sound:
        return self.choose_sound(part, self.wanted.sound(part) or _PIANO)[0]

    def _place_drums(self, part: int) -> int:
        """All kits share the rhythm part."""
        home = self._memory.channels()[RHYTHM_SLOT]
        if home == NO_CHANNEL or not self._has_kit(home):
            self._move(RHYTHM_SLOT, home := part)
        self._catch_up(home)
        return home

    def _same_voice(self, part: int) -> int | None:
        """A channel that has a slot, and the voice that this one wants."""
        voice = self._voice(part)
        for other in self._memory.channels()[:RHYTHM_SLOT]:
            if other != NO_CHANNEL and not self._has_kit(other) and self._voice(other) == voice:
                self._catch_up(other)
                return other
        return None

    def _move(self, slot: int, channel: int) -> None:
        """Give a channel this slot and no other."""
        before = self._memory.channels()
        for old in {before[slot], channel} & set(before) - {NO_CHANNEL}:
            # The ends of their notes would no longer reach these slots.
            self.write_channel(old, 0xB0, _RESET_CONTROLLERS, 0)
            self.write_channel(old, 0xB0, ALL_NOTES_OFF, 0)
            self._caught_up.discard(old)
        for other in self._memory.slots_on(channel):
            self._set(CHANNELS_AT + other, bytes([NO_CHANNEL]))
        self._set(CHANNELS_AT + slot, bytes([channel]))
        self._caught_up.discard(channel)
        for message in self._positions[channel].values():
            self.write(message)

    def _catch_up(self, part: int) -> None:
        if part in self._caught_up:
            return
        if not self._has_kit(part) and self.target.state.sound(part) != self._voice(part):
            self.write_voice(part, self._voice(part))
        self._say_wanted(part, _SLOT_PARAMETERS)
        self._caught_up.add(part)

    def _say_wanted(self, part: int, names: tuple[str, ...]) -> None:
        for name in names:
            value = self._shift(part) if name == "key_shift" else self.wanted.part(part, name)
            if name == "pan" and value == RANDOM_PAN:
                value = PART_PARAMETERS[name].default
            elif name == "bend.pitch":
                value = abs(value)  # The router turns the wheel round.
            row, slot = row_named("part", name), self._slot(part)
            if slot is None or (slot == RHYTHM_SLOT and name not in RHYTHM_PARAMETERS):
                continue
            raw = row.encode(value)
            if row.decode(raw) == self._memory.value(row, slot):
                continue
            if number := _CONTROLLERS.get(name):
                self.write_controller(part, number, self.controllers[number].encode(value))
            elif name == "bend.pitch":
                self.write_numbered(part, "rpn", (0, 0), bytes([raw]))
            else:
                self._set(place(row, slot), bytes([raw]))

    def _shift(self, part: int) -> float:
        return self.wanted.part(part, "key_shift") + self.wanted.part(part, "coarse_tune")

    def _set(self, at: int, data: bytes) -> None:
        # The master volume has a knob on the panel.
        if at == MASTER_VOLUME or self._memory.read(at, len(data)) != data:
            self.write(wire.data_set(self._device, at, data))
