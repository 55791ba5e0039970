"""Deciding what a target must be told for each neutral event."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from midirouter.dialect import _channel_rows as cc
from midirouter.dialect._base_receiver import BaseReceiver
from midirouter.dialect._base_sender import BaseSender
from midirouter.dialect._bends import Bends
from midirouter.dialect._channel_rows import BEND_RANGE
from midirouter.dialect._effect_translation import EffectTranslation
from midirouter.dialect._message_translation import MessageTranslation
from midirouter.dialect._note_translation import NOTE_PARAMETERS, NoteTranslation
from midirouter.dialect._outcome import EXACT, Fidelity, Outcome, approximated, dropped, worst
from midirouter.dialect._outlet import BYTE_S
from midirouter.dialect._parameter_translation import ParameterTranslation
from midirouter.dialect._shortcut_finder import ShortcutFinder
from midirouter.dialect._shortcuts import Shortcuts
from midirouter.dialect._sweeps import Sweeps, Swept
from midirouter.dialect._table import ParameterEvent
from midirouter.dialect._universal_out import write_key_tuning
from midirouter.dialect._universal_rows import Universal
from midirouter.neutral._events import (
    CHANNELS,
    DRUM_CHANNEL,
    Absorbed,
    Baseline,
    Display,
    DrumParameter,
    EffectParameter,
    EffectType,
    Event,
    KeyTuning,
    MasterParameter,
    Opaque,
    PartParameter,
    Reset,
    Setting,
    Voice,
)
from midirouter.neutral._parameters import INSERT_SLOTS, RECEIVE_SWITCHES, SCALE_NOTES
from midirouter.neutral._state import State, setting_key

# A sound of this dialect is a slot that the user named, and is selected as it stands.
LITERAL = "literal"
# A message with more events than this is a dump.
_DUMP_EVENTS = 8
# An NRPN with its number. A change that costs more than this, and more than it came in, is thinned.
_CHEAP_BYTES = 9
# Each value of these must be in place for the very next note.
_NEVER_THINNED = NOTE_PARAMETERS | {
    BEND_RANGE, "coarse_tune", "mono", "portamento", *INSERT_SLOTS, *RECEIVE_SWITCHES,
}  # fmt: skip
_SWEPT = (PartParameter, DrumParameter, MasterParameter, EffectParameter, Display)
# Effects that keep displacing each other are left as they then stand.
_MOST_DISPLACEMENTS = 16
THINNED = approximated("a sweep is thinned to fit the cable")


class Translation:
    def __init__(
        self,
        sender: BaseSender,
        express_parameter: Callable[[ParameterEvent], Outcome] | None = None,
    ) -> None:
        """`express_parameter` takes the place of `parameters.express`."""
        self.sender = sender
        self.notes = NoteTranslation(sender)
        self.parameters = ParameterTranslation(sender, self.notes)
        self.effects = EffectTranslation(sender)
        self.bends = Bends(
            sender.wanted, sender.target.state, sender.model.name, self.notes.seating.seat
        )
        self.shortcuts = Shortcuts(sender.wanted, sender.target)
        self.sweeps: Sweeps | None = None
        plain = None if express_parameter else self.parameters
        self._finder = ShortcutFinder(self.shortcuts, sender, self.notes, plain, self.bends)
        self._messages = MessageTranslation(sender, self.notes, self.bends, self._finder)
        self._express_parameter = express_parameter or self.parameters.express

    @property
    def ports(self) -> int:
        """How many of the instrument's ports the link reaches."""
        return self.sender.ports

    @ports.setter
    def ports(self, count: int) -> None:
        self.sender.ports = count
        self.shortcuts.clear()

    @property
    def overhear(self) -> Callable[[Sequence[Event], int], None]:
        """Told what the target makes of each message, just before it is written."""
        return self.sender.outlet.overhear

    @overhear.setter
    def overhear(self, listener: Callable[[Sequence[Event], int], None]) -> None:
        self.sender.outlet.overhear = listener

    def forward(self, message: bytes, events: Sequence[Event], port: int = 0) -> None:
        """Pass on, byte for byte, a message from a source of the target's own model."""
        sender = self.sender
        if self.sweeps and self.sweeps.waiting:
            self._make_way(events)
        for event in events:
            sender.wanted.apply(event, port)
            if type(event) is Reset:
                self._start_afresh()
        if message[0] == 0xF0:
            sender.outlet.unjoined(sender.write, message, port)
            return
        sender.write(message, port)
        if len(events) == 1 and not port:
            if events[0] is message:
                self._finder.notice_message(message)
            elif type(events[0]) is PartParameter:
                self._finder.notice_parameter(events[0], message)

    def translate(self, events: Sequence[Event], port: int = 0, size: int = 3) -> list[Outcome]:
        """Say the events of one message, which was `size` bytes long."""
        if len(events) == 1:
            if type(events[0]) is bytes:
                return [self._messages.express(events[0], port)]
            if type(events[0]) is Absorbed:
                return [EXACT]
            if type(events[0]) is Opaque and not (self.sweeps and self.sweeps.waiting):
                return [self._opaque(events[0], port)]
        elif len(events) == 2 and self._says_mode(events, port):
            return [EXACT, EXACT]
        sender = self.sender
        is_dump = len(events) > _DUMP_EVENTS
        is_shared = len(events) > 1 and _is_one_value(events)
        outcomes = []
        with sender.outlet:
            if self.sweeps and self.sweeps.waiting:
                self._make_way(events)
            # Some are written as a group, so their values must all be known beforehand.
            if is_shared or (is_dump and all(type(event) is PartParameter for event in events)):
                for event in events:
                    sender.wanted.apply(event)
            sender.sparing = is_dump and not is_shared
            try:
                for event in events:
                    if type(event) is not bytes:
                        sender.wanted.apply(event)
                    if isinstance(event, _SWEPT) and not sender.sparing:
                        outcomes.append(self._change(event, size))
                    else:
                        outcomes.append(self.express(event, port))
                    self.parameters.is_repeat = is_shared
            finally:
                sender.sparing = self.parameters.is_repeat = False
        return outcomes

    def _says_mode(self, events: Sequence[Event], port: int) -> bool:
        """The end of a part's notes and its mono switch go as the one message that they were."""
        sender, (ending, switch) = self.sender, events
        if type(ending) is not bytes or type(switch) is not PartParameter or switch.name != "mono":
            return False
        channel = port * CHANNELS + ending[0] % CHANNELS
        is_own_channel = self._reaches(switch.part) and sender.channel_of(switch.part) == channel
        is_direct = is_own_channel and not (self.notes.moves_channels or sender.prefers_sysex)
        if not (is_direct and sender.mode_messages):
            return False
        sender.wanted.apply(switch)
        number = cc.MONO_ON if switch.value else cc.POLY_ON
        sender.write_channel(switch.part, 0xB0, number, round(switch.value))
        return True

    def catch_up(self, everything: bool = False) -> list[Outcome]:
        """Say the values of thinned sweeps whose turn has come."""
        outcomes = []
        while self.sweeps and (event := self.sweeps.take(everything)):
            if isinstance(event, Display):
                outcomes.append(self._charged(event, 0))
            elif (latest := self.sender.wanted.value(event)) is not None:
                outcomes.append(self._charged(replace(event, value=latest), 0))
        return outcomes

    def _make_way(self, events: Sequence[Event]) -> None:
        """A new voice or effect type must not be overtaken by an older value."""
        if any(isinstance(event, Voice | EffectType | Opaque) for event in events):
            self.catch_up(everything=True)

    def _change(self, event: Swept, size: int) -> Outcome:
        if self.sweeps and self.sweeps.holds_back(setting_key(event), event):
            return THINNED
        return self._charged(event, size)

    def _charged(self, event: Swept, size: int) -> Outcome:
        outlet = self.sender.outlet
        written, paused_s, sysex = outlet.bytes_written, outlet.paused_s, outlet.sysex_written
        outcome = self.express(event)
        written, paused_s = outlet.bytes_written - written, outlet.paused_s - paused_s
        if written == 3 and outcome is EXACT and type(event) is PartParameter:
            self._finder.notice_parameter(event, outlet.latest)
        elif self.sweeps and getattr(event, "name", "") not in _NEVER_THINNED:
            cost_s = written * BYTE_S + paused_s
            allowed = size if outlet.sysex_written > sysex else max(size, _CHEAP_BYTES)
            if cost_s > allowed * BYTE_S:
                self.sweeps.charge(setting_key(event), cost_s)
        return outcome

    def express(self, event: Event, port: int = 0) -> Outcome:
        if isinstance(event, bytes):
            return self._messages.express(event, port)
        if not self._reaches(getattr(event, "part", None)):
            lost = isinstance(event, Setting)
            return dropped(f"{self.sender.model.name} has too few parts") if lost else EXACT
        outcome = self._express(event, port)
        if not self.sender.displaced:
            return outcome
        ousted = self._rehouse()
        if outcome.fidelity is ousted.fidelity is Fidelity.APPROXIMATED and outcome != ousted:
            return approximated(f"{outcome.reason}; {ousted.reason}")
        return worst((outcome, ousted))

    def _express(self, event: Event, port: int) -> Outcome:
        sender = self.sender
        match event:
            case PartParameter():
                is_range = event.name == BEND_RANGE
                return self._bend_range(event) if is_range else self._parameter(event)
            case EffectParameter() if "." in event.name:
                return self.effects.express_value(event)
            case DrumParameter() | MasterParameter() | EffectParameter():
                return self._parameter(event)
            case Voice():
                return self._voice(event)
            case EffectType():
                return self.effects.express_type(event.slot)
            case KeyTuning():
                return sender.write_key_tuning(event) or self._key_tuning(event)
            case Display():
                return sender.write_display(event)
            case Reset():
                return self._reset(event)
            case Baseline():
                return self._baseline(event)
            case Opaque():
                return self._opaque(event, port)
        return EXACT

    def _opaque(self, event: Opaque, port: int) -> Outcome:
        sender = self.sender
        if event.dialect not in ("", sender.model.dialect):
            return dropped(f"{event.description or 'SysEx'} means nothing to the target")
        return sender.outlet.unjoined(sender.write_passed, event.message, port)

    def _parameter(self, event: ParameterEvent) -> Outcome:
        performed = len(self.notes.performed)
        self.effects.prepare(event)
        outcome = self._express_parameter(event)
        if performed != len(self.notes.performed):
            self.shortcuts.clear()
        return outcome

    def _bend_range(self, event: PartParameter) -> Outcome:
        sender, part = self.sender, event.part
        was_rescaled = part in self.bends.rescaled
        outcome = self._parameter(event)
        # A range below 0 turns the wheel round, which the router does where the target cannot.
        if event.value < 0 <= sender.target.state.part(part, BEND_RANGE):
            self._parameter(replace(event, value=-event.value))
        self.bends.compare_ranges(part)
        if was_rescaled or part in self.bends.rescaled:
            self.shortcuts.clear()
            self._messages.bend_again(part)
        if part in self.bends.rescaled:
            return approximated(f"bends are rescaled to the bend range of {sender.model.name}")
        return outcome

    def _rehouse(self) -> Outcome:
        displaced = self.sender.displaced
        outcomes: list[Outcome] = []
        while displaced and len(outcomes) < _MOST_DISPLACEMENTS:
            outcomes.append(self.effects.adopt(displaced.pop(0)))
        displaced.clear()
        lost = worst(outcomes)
        return approximated(lost.reason) if lost.fidelity is Fidelity.DROPPED else EXACT

    def restore(self, original: BaseReceiver) -> None:
        """Bring the instrument to the state of another of its model."""
        sender, state = self.sender, original.state
        with sender.outlet, sender.spared():
            for event in state.events():
                sender.wanted.apply(event)
                self.express(event)
            # Last, or they would swallow the rest.
            for setting in (*state.reset.defaults, *state.changes()):
                if isinstance(setting, PartParameter) and setting.name in RECEIVE_SWITCHES:
                    sender.write_parameter(setting)
        # Data entry that is still to come must find its parameter selected.
        for channel in range(CHANNELS):
            selected = original._numbered.selected(channel)
            if selected != sender.target._numbered.selected(channel):
                kind, msb, lsb = selected or ("rpn", *cc.NULL_PARAMETER)
                for controller, value in zip(cc.SELECTORS[kind], (msb, lsb), strict=True):
                    sender.write(bytes([0xB0 | channel, controller, value]))

    def _reaches(self, part: int | None) -> bool:
        return part is None or part < self.sender.model.parts

    def _start_afresh(self) -> None:
        self.notes.performed.clear()
        self.notes.seating.clear()
        self.effects.clear()
        self.bends.rescaled.clear()
        self.shortcuts.clear()
        if self.sweeps:
            self.sweeps.clear()

    def _reset(self, reset: Reset) -> Outcome:
        self._start_afresh()
        self.sender.outlet.unjoined(self.sender.write_reset)
        given = {setting_key(setting) for setting in reset.defaults}
        blank = State()
        settings = list(reset.defaults)
        for own in self.sender.target.state.reset.defaults:
            if not isinstance(own, PartParameter | MasterParameter | EffectParameter):
                continue
            if setting_key(own) not in given and (value := blank.value(own)) is not None:
                settings.append(replace(own, value=value))
        with self.sender.spared():
            due = (setting for setting in settings if self._matters_at_rest(setting))
            lost = [setting for setting in due if self.express(setting).fidelity]
        name = self.sender.model.name
        if any(isinstance(setting, EffectType | EffectParameter) for setting in lost):
            return approximated(f"a reset's effects are the nearest that {name} has")
        return (
            approximated(f"a reset's settings are the nearest that {name} has") if lost else EXACT
        )

    def _matters_at_rest(self, setting: Setting) -> bool:
        if isinstance(setting, Voice):
            return self._changes_mode(setting)
        if isinstance(setting, EffectType | EffectParameter):
            return self.effects.is_heard(setting.slot)
        if getattr(setting, "part", 0) >= self.ports * CHANNELS:
            return False
        name = getattr(setting, "name", "")
        return ":" not in name and name != "voice_reserve"

    def _changes_mode(self, voice: Voice) -> bool:
        in_reach = self._reaches(voice.part) and voice.part < self.ports * CHANNELS
        return in_reach and voice.sound.kit != self.sender.target.is_drum(voice.part)

    def _baseline(self, baseline: Baseline) -> Outcome:
        """With no reset the target is left alone, but drums that were moved must stay drums."""
        for setting in baseline.defaults:
            if not isinstance(setting, Voice):
                continue
            is_moved = setting.sound.kit != (setting.part % CHANNELS == DRUM_CHANNEL)
            if is_moved and self._changes_mode(setting):
                self._voice(setting)
        return EXACT

    def _voice(self, voice: Voice) -> Outcome:
        sender, wanted = self.sender, voice.sound
        if wanted.dialect == LITERAL:
            msb, lsb, program = wanted.address
            for number, value in ((cc.BANK_MSB, msb), (cc.BANK_LSB, lsb)):
                if value >= 0:
                    sender.write_controller(voice.part, number, value)
            sender.write_channel(voice.part, 0xC0, program)
            return EXACT
        sound, same = sender.choose_sound(voice.part, wanted)
        if sender.fixed_drum_channel:
            self._reseat(voice.part)
        written = sender.write_voice(voice.part, sound)
        return worst((written, EXACT if same else approximated(f"{wanted.name} -> {sound.name}")))

    def _reseat(self, part: int) -> None:
        settings, positions = self.notes.seating.arrange(part)
        self.shortcuts.clear()
        for setting in settings:
            self.express(setting)
        for message in positions:
            self.sender.write(message, part // CHANNELS)

    def _key_tuning(self, tuning: KeyTuning) -> Outcome:
        if Universal.KEY_TUNING in self.sender.universal:
            return write_key_tuning(self.sender, tuning)
        octave = tuning.cents[60:72]
        scale = [
            PartParameter(tuning.part, name, cents)
            for name, cents in zip(SCALE_NOTES, octave, strict=True)
        ]
        with self.sender.spared():
            for step in scale:
                self.sender.wanted.apply(step)
            outcomes = [self.parameters.express(step) for step in scale]
        if any(abs(cents - octave[note % 12]) > 0.5 for note, cents in enumerate(tuning.cents)):
            outcomes.append(approximated("key tuning: the middle octave serves for all"))
        return worst(outcomes)


def _is_one_value(events: Sequence[Event]) -> bool:
    """Whether they give several parts one value, as a controller on a shared channel does."""
    first = events[0]
    return type(first) is PartParameter and all(
        type(event) is PartParameter and (event.name, event.value) == (first.name, first.value)
        for event in events
    )
