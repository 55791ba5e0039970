"""One emulated sound module: 64 parts, the master section and an effects rack."""

import ctypes
import math
from collections.abc import Hashable, Mapping

from midirouter.neutral._events import (
    CHANNELS,
    DRUM_CHANNEL,
    MOST_PARTS,
    Baseline,
    DrumParameter,
    Event,
    KeyTuning,
    Manner,
    MasterParameter,
    PartParameter,
    Reset,
    Setting,
    Slot,
    Voice,
)
from midirouter.neutral._laws import common_laws
from midirouter.neutral._parameters import (
    DRUM_PARAMETERS,
    MASTER_PARAMETERS,
    PART_PARAMETERS,
    Parameter,
)
from midirouter.neutral._sounds import FIRST_VOICE, STANDARD_KIT
from midirouter.neutral._state import POWER_ON, setting_key
from midirouter.synth._messages import KEYS
from midirouter.synth._queue import CommandQueue
from midirouter.synth._state import DeviceState, Master, PartState
from midirouter.synth._struct import allocate
from midirouter.synth.effects._rack import Rack
from midirouter.synth.font._presets import Font
from midirouter.synth.instruments._library import Library
from midirouter.synth.parts._part import Part

_LENGTHS = {0x80: 3, 0x90: 3, 0xA0: 3, 0xB0: 3, 0xD0: 2, 0xE0: 3}
_LAST_NOTE_KIND = 0x90
_MOST_TUNING_CENTS = 12800.0


def _checked(known: Mapping[str, Parameter], name: str, value: float) -> float | None:
    """The value, held within its range. None if it is not ours to play."""
    parameter = known.get(name)
    if parameter is None or math.isnan(value):
        return None
    return max(parameter.low, min(parameter.high, value))


class Module:
    def __init__(self, queue: CommandQueue, library: Library, rate: int, gain: float) -> None:
        self._queue = queue
        self._library = self._usual_library = library
        self._song_library: Library | None = None  # The latest, whose notes may still ring.
        # The kernel reads a font's samples until its voices have faded, which is by this frame.
        self._fading: list[tuple[int, Library]] = []
        self._gain = gain
        self._rate = rate
        self._rack = Rack(rate)
        self._state = state = allocate(DeviceState)[0]
        state.rack, state.rack_process = self._rack.address, self._rack.process_address
        state.rack_silent_buses = self._rack.silent_buses_address
        state.rack_buses = self._rack.buses.ctypes.data
        state.master = state.master_now = Master(gain, gain)
        self._part_states = allocate(PartState, MOST_PARTS)
        self._part_states[:] = [PartState(device=ctypes.pointer(state))] * MOST_PARTS
        self._parts: dict[int, Part] = {}
        queue.attach(ctypes.addressof(state))
        self._power_on()

    def play(self, event: Event, port: int) -> None:
        if isinstance(event, bytes):
            kind = event[0] & 0xF0 if event else 0
            if len(event) != _LENGTHS.get(kind):
                return
            channel = port * CHANNELS + (event[0] & 0x0F)
            for part in self._listeners.get(channel) or self._find_listeners(channel):
                part.hear(kind, event[1] & 0x7F, event[-1] & 0x7F)
            if kind <= _LAST_NOTE_KIND:
                return
        elif isinstance(event, Setting):
            self._changed.add(setting_key(event))
            self._set(event)
        elif isinstance(event, Reset):
            self._power_on()
            self._has_reset = event.name != POWER_ON
            for setting in event.defaults:
                self._set(setting)
        elif isinstance(event, Baseline):
            for setting in event.defaults:
                if setting_key(setting) not in self._changed:
                    self._set(setting)
        if writes := self._rack.play(event, port):
            self._queue.write_together(writes)

    def use_font(self, font: Font | None) -> None:
        """A second song's font cuts what is left of the first's notes."""
        if font and not (self._song_library and self._song_library.begins_with(font)):
            self._retire_song_library()
            self._song_library = self._usual_library.behind(font)
        self._library = self._song_library if font and self._song_library else self._usual_library
        for number, part in self._parts.items():
            edits = part.keyboard.instrument.edits()
            self._choose(part, self._voices[number])
            for edit in edits:
                part.edit_drum(*edit)

    def _retire_song_library(self) -> None:
        rendered = self._queue.rendered_frame
        self._fading = [(frame, library) for frame, library in self._fading if frame > rendered]
        if self._song_library:
            self._song_library.stop_reading()
            for part in self._parts.values():
                part.keyboard.silence()
            self._fading.append((max(rendered, self._queue.frame) + self._rate, self._song_library))
        self._library, self._song_library = self._usual_library, None

    def switch_off(self) -> None:
        self._retire_song_library()
        self.play(Reset(POWER_ON), 0)
        self._queue.write_together(self._rack.silence())

    def _power_on(self) -> None:
        for part in self._parts.values():
            part.keyboard.silence()
        self._parts = {}  # Each is made when it is first needed.
        self._voices: dict[int, Voice] = {}
        self._has_reset = False
        self._manner = Manner(common_laws())
        self._channels = list(range(MOST_PARTS))
        self._listeners: dict[int, list[Part]] = {}
        self._changed: set[Hashable] = set()
        self._master = {name: parameter.default for name, parameter in MASTER_PARAMETERS.items()}
        self._set_master_levels()

    def _find_listeners(self, channel: int) -> list[Part]:
        if channel not in self._listeners:
            numbers = [n for n, heard in enumerate(self._channels) if heard == channel >= 0]
            self._listeners[channel] = [self._part(number) for number in numbers]
        return self._listeners[channel]

    def _part(self, number: int) -> Part:
        part = self._parts.get(number)
        if part is None:
            state = self._part_states[number]
            part = self._parts[number] = Part(self._queue, state, number, self._rate)
            sound = STANDARD_KIT if number % CHANNELS == DRUM_CHANNEL else FIRST_VOICE
            part.follow(self._manner)
            self._choose(part, Voice(number, sound))
            self._tune(part)
        return part

    def _choose(self, part: Part, voice: Voice) -> None:
        self._voices[voice.part] = voice
        slot, is_guess = voice.slot, not (self._has_reset or self._manner.keeps_to_list)
        if is_guess and slot and slot.variation_byte == "msb":
            # With no reset to say whose it is, the bank may be meant for the font itself.
            msb, _, program = slot.address
            voice = Voice(voice.part, voice.sound, Slot((msb, 0, program), "either"))
        part.choose(voice.sound, self._library.instrument(voice, self._manner))

    def _set(self, setting: Setting) -> None:
        if isinstance(setting, MasterParameter):
            self._set_master(setting)
        elif isinstance(setting, Manner):
            self._manner = setting
            for part in self._parts.values():
                part.follow(setting)
        elif not isinstance(setting, PartParameter | Voice | DrumParameter | KeyTuning):
            return
        elif 0 <= setting.part < MOST_PARTS:
            part = self._part(setting.part)
            if isinstance(setting, PartParameter):
                self._set_part(part, setting)
            elif isinstance(setting, Voice):
                self._choose(part, setting)
            elif isinstance(setting, DrumParameter):
                _edit_drum(part, setting)
            else:
                _tune_keys(part, setting)

    def _set_part(self, part: Part, setting: PartParameter) -> None:
        if ":" in setting.name and math.isfinite(setting.value):
            part.set_unnamed(setting.name, setting.value)
        value = _checked(PART_PARAMETERS, setting.name, setting.value)
        if value is None:
            return
        if setting.name != "channel":
            part.panel.set(setting.name, value)
        elif value != self._channels[setting.part]:
            part.let_go()
            self._channels[setting.part] = int(value)
            self._listeners.clear()

    def _set_master(self, setting: MasterParameter) -> None:
        value = _checked(MASTER_PARAMETERS, setting.name, setting.value)
        if value is None:
            return
        self._master[setting.name] = value
        if setting.name in ("tune", "key_shift"):
            for part in self._parts.values():
                self._tune(part)
        else:
            self._set_master_levels()

    def _tune(self, part: Part) -> None:
        part.keyboard.master_shift = int(self._master["key_shift"])
        part.panel.tune(self._master["tune"])

    def _set_master_levels(self) -> None:
        master = self._master
        level = self._gain * (master["volume"] / 127 * (1 - master["attenuation"] / 127)) ** 2
        balance = max(-1, (master["pan"] - 64) / 63)
        sides = Master(level * min(1, 1 - balance), level * min(1, 1 + balance))
        self._queue.write(ctypes.addressof(self._state.master), bytes(sides))


def _edit_drum(part: Part, edit: DrumParameter) -> None:
    value = _checked(DRUM_PARAMETERS, edit.name, edit.value)
    if value is not None:
        part.edit_drum(edit.note, edit.name, value)


def _tune_keys(part: Part, tuning: KeyTuning) -> None:
    cents = (*tuning.cents, *(0.0,) * KEYS)[:KEYS]
    part.panel.tune_keys(tuple(c if abs(c) <= _MOST_TUNING_CENTS else 0.0 for c in cents))
