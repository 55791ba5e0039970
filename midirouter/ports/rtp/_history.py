"""What a stream has said so far, and in which packet.

The sender writes its journal from one. The receiver keeps one of what it has passed on, to see
what a journal adds. Every `at` is a sequence number that does not wrap, and every table has its
latest entry last.
"""

import re
from dataclasses import dataclass, field
from typing import Final, TypeAlias

from midirouter.midi._springs import PEDALS

NEVER = -1
BANK_MSB, BANK_LSB = 0, 32
ENTRY_MSB, ENTRY_LSB, INCREMENT, DECREMENT = 6, 38, 96, 97
DATA_ENTRY = (ENTRY_MSB, ENTRY_LSB, INCREMENT, DECREMENT)
RESET_CONTROLLERS = 121
ENDS_NOTES = frozenset({120, 123, 124, 125, 126, 127})
RPN, NRPN = 0, 1
# By kind of parameter: the controllers that select its MSB and its LSB.
SELECTORS = ((101, 100), (99, 98))
NULL = 127
PLAIN_RELEASE = 64
SYSTEM_RESET: Final = 0xFF
SONG_POSITION: Final = 0xF2
SONG_SELECT: Final = 0xF3
TUNE_REQUEST: Final = 0xF6
CLOCK: Final = 0xF8
START: Final = 0xFA
CONTINUE: Final = 0xFB
STOP: Final = 0xFC
CLOCKS_PER_BEAT = 6
POSITIONS = 1 << 19

_MOST_PARAMETERS = 1024
_MOST_STEPS = 16383
# The RFC's Reset State commands. It gives 0 for General MIDI off, where the standard has 2.
_RESET = re.compile(rb"\xff|\xf0\x7e.(\x09[\x00-\x03]|\x0a[\x01\x02])\xf7", re.DOTALL)

# Kind, MSB, LSB.
ParameterNumber: TypeAlias = tuple[int, int, int]
# Program, bank MSB if one was sent, and the bank LSB that followed it or else 0.
Program: TypeAlias = tuple[int, int | None, int]


def is_reset(command: bytes) -> bool:
    return _RESET.fullmatch(command) is not None


@dataclass(slots=True)
class Entry:
    at: int = NEVER
    value: int = 0
    # Whether the channel's controllers were reset after it; for key pressure, its notes ended.
    is_outdated: bool = False


@dataclass(slots=True)
class Parameter:
    at: int = NEVER
    msb: Entry = field(default_factory=Entry)
    lsb: Entry = field(default_factory=Entry)
    # Increments less decrements since the last entry; and of those, since controllers were reset.
    steps: Entry = field(default_factory=Entry)
    steps_since_reset: int = 0


class Channel:
    def __init__(self) -> None:
        self.changed_at = NEVER
        # At, velocity (0 once released), how often it is held, release velocity, time.
        self.notes: dict[int, tuple[int, int, int, int, float]] = {}
        self.released_at = NEVER
        # At, value, and the pedal's toggles by then.
        self.controllers: dict[int, tuple[int, int, int]] = {}
        self.set_before_reset: set[int] = set()
        self.mode_counts = dict.fromkeys(range(120, 128), 0)
        self.toggles = dict.fromkeys(sorted(PEDALS), 0)
        self.program: Program = (0, None, 0)
        self.program_at = NEVER
        self.program_follows_reset = False
        self._bank: tuple[int | None, int] = (None, 0)
        self.parameters: dict[ParameterNumber, Parameter] = {}
        # As in a module, each half of each kind's number stays until it is sent again.
        self.selectors = [[NULL, NULL], [NULL, NULL]]
        self.kind = RPN
        self.selected_at = NEVER
        # A new parameter that an MSB has selected, probably only on the way to another.
        self._passed: ParameterNumber | None = None
        self.bend = Entry()
        self.pressure = Entry()
        self.key_pressures: dict[int, Entry] = {}

    def held(self, note: int) -> int:
        return self.notes[note][2] if note in self.notes else 0

    def set_held(self, note: int, held: int) -> None:
        at, velocity, _, release, time = self.notes.get(note, (NEVER, 0, 0, PLAIN_RELEASE, 0.0))
        self.notes[note] = (at, velocity, held, release, time)

    def is_struck(self, note: int) -> bool:
        """Whether the key's latest message was a note-on."""
        return note in self.notes and self.notes[note][1] > 0

    def selected(self) -> ParameterNumber | None:
        msb, lsb = self.selectors[self.kind]
        return None if msb == lsb == NULL else (self.kind, msb, lsb)

    def record(self, command: bytes, at: int, now: float) -> None:
        self.changed_at = at
        kind, first = command[0] & 0xF0, command[1]
        if kind <= 0x90:
            before = self.notes.pop(first, None)
            held, velocity = before[2] if before else 0, command[2]
            if kind == 0x90 and velocity:
                self.notes[first] = (at, velocity, held + 1, PLAIN_RELEASE, now)
            else:
                release = velocity if kind == 0x80 else PLAIN_RELEASE
                self.notes[first] = (at, 0, held and held - 1, release, now)
                self.released_at = at
        elif kind == 0xB0:
            self._control(first, command[2], at)
        elif kind == 0xE0:
            self.bend = Entry(at, command[2] << 7 | first)
        elif kind == 0xD0:
            self.pressure = Entry(at, first)
        elif kind == 0xA0:
            self.key_pressures.pop(first, None)
            self.key_pressures[first] = Entry(at, command[2])
        else:
            self.program, self.program_at = (first, *self._bank), at
            self.program_follows_reset = BANK_MSB in self.set_before_reset

    def _control(self, number: int, value: int, at: int) -> None:
        if 98 <= number <= 101:
            self.kind = NRPN if number < 100 else RPN
            self.selectors[self.kind][SELECTORS[self.kind].index(number)] = value
            self.selected_at = at
            if self._passed and self._passed[0] == self.kind:
                self.parameters.pop(self._passed, None)
            self._passed = None
            if selected := self.selected():
                if number == SELECTORS[self.kind][0] and selected not in self.parameters:
                    self._passed = selected
                self._touch(selected, at)
            return
        if number in DATA_ENTRY and (selected := self.selected()):
            self._passed = None
            _enter(self._touch(selected, at), number, value, at)
            return
        if number == BANK_MSB:
            self._bank = (value, 0)
        elif number == BANK_LSB and self._bank[0] is not None:
            self._bank = (self._bank[0], value)
        elif number in self.toggles:
            self.toggles[number] += self.toggles[number] % 2 != (value >= 64)
        elif number in self.mode_counts:
            self.mode_counts[number] += 1
            if number == RESET_CONTROLLERS:
                self._reset_controllers()
            elif number in ENDS_NOTES:
                self.notes.clear()
                for entry in (self.pressure, *self.key_pressures.values()):
                    entry.is_outdated = True
        self.set_before_reset.discard(number)
        self.controllers.pop(number, None)
        self.controllers[number] = (at, value, self.toggles.get(number, 0))

    def _touch(self, number: ParameterNumber, at: int) -> Parameter:
        parameter = self.parameters.pop(number, None) or Parameter()
        self.parameters[number] = parameter
        parameter.at = at
        if len(self.parameters) > _MOST_PARAMETERS:
            del self.parameters[next(iter(self.parameters))]
        return parameter

    def _reset_controllers(self) -> None:
        self.set_before_reset = set(self.controllers)
        self.toggles = {pedal: count + count % 2 for pedal, count in self.toggles.items()}
        self.bend, self.pressure, self.key_pressures = Entry(), Entry(), {}
        self.selectors = [[NULL, NULL], [NULL, NULL]]
        for parameter in self.parameters.values():
            parameter.steps_since_reset = 0
            for entry in (parameter.msb, parameter.lsb, parameter.steps):
                entry.is_outdated = True


def _enter(parameter: Parameter, number: int, value: int, at: int) -> None:
    if number in (INCREMENT, DECREMENT):
        step = 1 if number == INCREMENT else -1
        parameter.steps = Entry(at, _limited(parameter.steps.value + step))
        parameter.steps_since_reset = _limited(parameter.steps_since_reset + step)
        return
    parameter.steps, parameter.steps_since_reset = Entry(), 0
    if number == ENTRY_MSB:
        parameter.msb, parameter.lsb = Entry(at, value), Entry()
    else:
        parameter.lsb = Entry(at, value)


def _limited(steps: int) -> int:
    return max(-_MOST_STEPS, min(steps, _MOST_STEPS))


@dataclass(slots=True)
class Sequencer:
    at: int = NEVER
    is_running: bool = False
    # The song position, in clocks, that the next clock plays.
    position: int = 0
    has_played: bool = False
    was_started: bool = False

    def record(self, command: bytes, at: int) -> None:
        status = command[0]
        if status == CLOCK:
            if not self.is_running:
                return
            self.position, self.has_played = (self.position + 1) % POSITIONS, True
        elif status == SONG_POSITION:
            self.position = (command[2] << 7 | command[1]) * CLOCKS_PER_BEAT
            self.has_played = self.was_started = False
        elif status == START:
            self.position, self.has_played = 0, False
            self.is_running = self.was_started = True
        elif status == CONTINUE:
            self.is_running, self.was_started = True, False
        else:
            self.is_running = False
        self.at = at


class History:
    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.channels_changed_at = NEVER
        self.sequencer = Sequencer()
        # By status byte: how many resets and tune requests there were, and the song selected.
        self.simple = {status: Entry() for status in (SYSTEM_RESET, TUNE_REQUEST, SONG_SELECT)}
        self.system_changed_at = NEVER

    def channel(self, number: int) -> Channel:
        if number not in self.channels:
            self.channels[number] = Channel()
        return self.channels[number]

    def record(self, command: bytes, at: int, now: float) -> None:
        status = command[0]
        if status < 0xF0:
            (self.channels.get(status & 15) or self.channel(status & 15)).record(command, at, now)
            self.channels_changed_at = at
        elif status in (CLOCK, START, CONTINUE, STOP, SONG_POSITION):
            self.sequencer.record(command, at)
            self.system_changed_at = max(self.system_changed_at, self.sequencer.at)
        elif status in self.simple:
            value = command[1] if status == SONG_SELECT else self.simple[status].value + 1
            self.simple[status] = Entry(at, value % 128)
            self.system_changed_at = at
        if status in (0xF0, SYSTEM_RESET) and is_reset(command):
            self.channels.clear()
            if status == SYSTEM_RESET:
                self.sequencer = Sequencer()
