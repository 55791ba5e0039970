"""One part: its sound, and what each channel message does to it."""

from midirouter.neutral._events import Manner
from midirouter.neutral._sounds import Sound
from midirouter.synth._messages import KEYS, SWITCH_ON, UNSET, Action, Source
from midirouter.synth._queue import CommandQueue
from midirouter.synth._state import PartState
from midirouter.synth.font._nrpn import NO_OFFSETS, generator_offset
from midirouter.synth.instruments._instrument import Instrument
from midirouter.synth.instruments._kit import Kit
from midirouter.synth.parts._keyboard import USUAL_RELEASE_VELOCITY, Keyboard
from midirouter.synth.parts._panel import EXPRESSION, LEGATO_PEDAL, SOFT_PEDAL, WHEEL, Panel
from midirouter.synth.parts._piano import PIANO_PROGRAMS

_NOTE_OFF, _NOTE_ON, _KEY_PRESSURE, _CONTROLLER, _, _PRESSURE, _BEND = range(0x80, 0xF0, 0x10)
_SUSTAIN, _PORTAMENTO, _SOSTENUTO, _GLIDE_SOURCE, _FINE_VELOCITY = 64, 65, 66, 84, 88
_ALL_SOUND_OFF, _RESET_CONTROLLERS, _ALL_NOTES_OFF = 120, 121, 123
# A receiver usually turns these into parameters. One that does not is understood too.
_PARAMETERS = {5: "portamento_time", 7: "volume", 10: "pan"}
_PARAMETERS |= {91: "reverb_send", 93: "chorus_send", 94: "aux_send"}
_RESET_SOURCES = (WHEEL, EXPRESSION, SOFT_PEDAL, LEGATO_PEDAL, Source.PRESSURE, Source.BEND)
# The two filter NRPNs of the first SoundFont cards: the field, its value at 0, and each step.
_FILTER_NRPNS = {
    "nrpn 127 21": ("fixed_cutoff", 4335, 7646 / 128),
    "nrpn 127 22": ("fixed_resonance", 0, 200 / 128),
}


class Part:
    def __init__(self, queue: CommandQueue, state: PartState, number: int, rate: int) -> None:
        self.panel = Panel(queue, state)
        self.keyboard = Keyboard(queue, self.panel, number, rate)
        self._queue = queue
        self._has_dampers = False
        self._catches = False

    def follow(self, manner: Manner) -> None:
        self.panel.follow(manner.laws)
        if isinstance(self.keyboard.instrument, Kit):
            self.keyboard.instrument.follow(manner)

    def choose(self, sound: Sound, instrument: Instrument) -> None:
        self.keyboard.instrument = instrument
        self.panel.usual_notes.clear()
        has_dampers = not sound.kit and not sound.patch and sound.program in PIANO_PROGRAMS
        if has_dampers != self._has_dampers:
            self._has_dampers = has_dampers
            if _SUSTAIN in self.panel.positions:
                self._sustain(self.panel.positions[_SUSTAIN])

    def edit_drum(self, note: int, name: str, value: float) -> None:
        if isinstance(self.keyboard.instrument, Kit):
            self.keyboard.instrument.edit(note, name, value)
            self.panel.usual_notes.clear()

    def hear(self, kind: int, first: int, second: int) -> None:
        if kind == _NOTE_ON and second:
            self.keyboard.key_down(first, second)
        elif kind <= _NOTE_ON:
            self.keyboard.key_up(first, second if kind == _NOTE_OFF else USUAL_RELEASE_VELOCITY)
        elif kind == _CONTROLLER:
            self._control(first, second)
        elif kind == _BEND:
            self.panel.move(Source.BEND, second + first / 128)
        elif kind == _PRESSURE:
            self.panel.move(Source.PRESSURE, first)
        elif kind == _KEY_PRESSURE:
            self.panel.write("key_pressure", (second,), first)

    def let_go(self) -> None:
        """For a part that will no longer hear the messages that would end its notes."""
        self.keyboard.release_all()
        self._lift_pedals()

    def _control(self, number: int, value: int) -> None:
        if number in _PARAMETERS:
            self.panel.set(_PARAMETERS[number], value)
        elif number == _SUSTAIN:
            self._sustain(value)
        elif number == _SOSTENUTO:
            self._sostenuto(value)
        elif number == _PORTAMENTO:
            self.panel.set("portamento", value >= SWITCH_ON)
        elif number == _GLIDE_SOURCE:
            self.keyboard.glide_source = value
        elif number == _FINE_VELOCITY:
            self.keyboard.fine_velocity = value / 128
        elif number < _ALL_SOUND_OFF:
            self.panel.move(number, value)
        elif number == _ALL_SOUND_OFF:
            self.keyboard.silence()
        elif number == _RESET_CONTROLLERS:
            self._reset_controllers()
        elif number >= _ALL_NOTES_OFF:
            self.keyboard.release_all()

    def _sustain(self, value: float) -> None:
        self.panel.move(_SUSTAIN, value)
        damping = float(value < SWITCH_ON)
        if self._has_dampers:
            damping = self.panel.piano_damping(value)
        # Music made with a switch for a pedal does not expect it to catch released notes.
        catches = self._has_dampers and (self._catches or 0 < damping < 1)
        if damping != self.keyboard.damping or catches != self._catches:
            self.keyboard.damping, self._catches = damping, catches
            self.panel.write("damping", (damping, catches))
            self._queue.act(Action.PEDAL, self.panel.address)

    def _sostenuto(self, value: int) -> None:
        goes_down = self.panel.positions.get(_SOSTENUTO, 0) < SWITCH_ON <= value
        self.panel.move(_SOSTENUTO, value)
        self._queue.act(Action.LATCH if goes_down else Action.PEDAL, self.panel.address)

    def _lift_pedals(self) -> None:
        self._sustain(0)
        self._sostenuto(0)

    def set_unnamed(self, name: str, value: float) -> None:
        """A parameter outside the vocabulary. The filter NRPNs go by their data entry LSB."""
        if known := _FILTER_NRPNS.get(name.rpartition(":")[2]):
            field, lowest, step = known
            self.panel.write(field, (lowest + step * (value % 128),))
        elif offset := generator_offset(name.rpartition(":")[2], value):
            self.panel.write("generator_offsets", offset[1:], offset[0])

    def _reset_controllers(self) -> None:
        for source in _RESET_SOURCES:
            self.panel.rest(source)
        self.panel.write("key_pressure", (0,) * KEYS)
        self.panel.write("generator_offsets", NO_OFFSETS)
        for field, _, _ in _FILTER_NRPNS.values():
            self.panel.write(field, (UNSET,))
        self.panel.set("portamento", 0)
        self.keyboard.glide_source = None
        self._lift_pedals()
