"""Translating a song's messages one by one, for as many modules as its ports need."""

from collections.abc import Collection, Hashable, Sequence
from functools import partial
from typing import NamedTuple

from midirouter.dialect._channel_rows import ALL_SOUND_OFF
from midirouter.dialect._interpreter import Interpreter, moves_notes, pause_after
from midirouter.dialect._model import Receiver, ReceiverOptions
from midirouter.dialect._note_translation import Strike
from midirouter.dialect._outcome import EXACT, Fidelity, Outcome, approximated, dropped
from midirouter.dialect._registry import AUTO, installed
from midirouter.neutral._describe import parameter_words
from midirouter.neutral._events import (
    CHANNELS,
    Absorbed,
    Baseline,
    Event,
    Fault,
    Opaque,
    PartParameter,
    Reset,
    Setting,
)
from midirouter.neutral._state import SettingKey
from midirouter.offline import _cues as cues
from midirouter.offline._missing_voices import replace_missing_voices
from midirouter.offline._resets import letting_go, undoing
from midirouter.offline._shared_module import share
from midirouter.offline._song_reader import SongReader, Survey, is_unheard_note, moved

_UNHEARD = dropped("note that the source would not play: its part is off or out of range")
PIECEMEAL = approximated("the notes leave a reset no time, so its settings are sent instead")


class Written(NamedTuple):
    port: int
    message: bytes
    pause_s: float = 0.0  # The silence that the target needs after it.
    # As in `Cue`.
    lanes: int = cues.EVERY_LANE
    is_heard: bool = False
    sweep: Hashable = None


class Converted(NamedTuple):
    events: Sequence[Event]  # What the message meant; parts count on through the ports.
    written: list[Written]
    outcomes: Sequence[Outcome]


class Converter:
    """Turns a song's messages, given in time order, into a plugin's model's."""

    def __init__(
        self, target: str, source: str = AUTO, ports: int = 1, found: Survey | None = None
    ) -> None:
        """`found` is what a survey of the whole song gave."""
        models = installed().models
        model = models[target]
        found = found or Survey("")
        self._is_own = found.is_wholly_for(target) if source == AUTO else source == target
        self.reader = SongReader.surveyed(found, source, target)
        self._verbatim = source == target
        self.dialect = model.dialect
        self._claimants = [m for m in models.values() if not (self._verbatim or m.generic)]
        self._ports = model.parts // CHANNELS
        self.modules: dict[int, Interpreter] = {}
        for first in range(0, ports, self._ports):
            module = Interpreter(model, ReceiverOptions(), partial(self._write, first))
            module.translation.ports = min(self._ports, ports - first)
            module.translation.overhear = partial(self._overhear, first)
            module.sender.expected_notes = {
                channel - first * CHANNELS: count
                for channel, count in found.channel_notes
                if first <= channel // CHANNELS < first + self._ports
            }
            self.modules[first] = module
        # All of a family's songs are detected as one model, which may lack some of their voices.
        has_banks = any(sound.address[1] for sound in self.modules[0].shadow.voices.sounds)
        self._checks_voices = self._is_own and not self._verbatim and has_banks
        self.written: list[Written] = []
        self._last_heard: Sequence[Event] = ()
        # What the target made of the last message converted, by port.
        self.heard: list[tuple[int, Event]] = []
        self._has_played = False
        self._primed: dict[int, object] = {}
        self._plans: dict[tuple[int, int], tuple[list[Strike], Outcome]] = {}
        self._written_notes: dict[tuple[int, int, int, int], Written] = {}
        self._held: dict[tuple[int, int], tuple[int, list[tuple[int, int]]]] = {}

    def convert(self, message: bytes, port: int = 0) -> Converted:
        self.written, self.heard = [], []
        events = self.reader.read(message, port)
        source = self.reader.decoder(port).receiver
        if self._primed.get(port) is not source:
            self._primed[port] = source
            if not any(isinstance(event, Reset) for event in events):
                self._say([self.reader.baseline(port)], None, port)
        if message[0] < 0xA0:
            is_unheard = (
                source.unheard_channels
                and is_unheard_note(message, source)
                and source.model.dialect != self.dialect
            )
            outcomes: Sequence[Outcome] = (_UNHEARD if is_unheard else self._note(message, port),)
        elif type(events[0]) is Opaque and (dialect := self._stray_dialect(events[0], source)):
            stray = Opaque(message, f"stray {dialect.upper()} SysEx", dialect)
            outcomes = self._say([stray], message, port)
        elif not self._verbatim and (fault := _beyond_repair(events)):
            # A live route leaves it to an instrument of its dialect; a new file should be sound.
            rest = [event for event in events if type(event) is not Fault]
            outcomes = (dropped(f"faulty message: {fault}"), *self._say(rest, None, port))
        else:
            outcomes = self._say(events, message, port)
        return Converted(events, self.written, outcomes)

    def reset_targets(self) -> list[Written]:
        """Before the first message, for a song whose own first reset is to be done piecemeal."""
        self.written = []
        for first, module in self.modules.items():
            defaults = self.reader.decoder(first).receiver.state.reset.defaults
            module.say([Reset("reset", defaults)])
        return self.written

    def convert_piecemeal(
        self, message: bytes, port: int, spared: Collection[SettingKey]
    ) -> Converted:
        """A reset, as the settings that it changes, but for the `spared`. It needs no silence."""
        start, before = self.reader.first_port(port), self.reader.decoder(port).receiver
        ports = range(start, start + before.model.parts // CHANNELS)
        positions = {each: before.state.positions(each - start) for each in ports}
        self.written, self.heard = [], []
        events = self.reader.read(message, port)
        source = self._primed[port] = self.reader.decoder(port).receiver
        reset = next(event for event in events if type(event) is Reset)
        rest = [event for event in events if type(event) not in (Reset, Fault)]
        outcomes = [PIECEMEAL]
        for each in ports:
            held = {channel for channel, _ in self._held if channel // CHANNELS == each}
            ends = (
                bytes([0xB0 | channel % CHANNELS, ALL_SOUND_OFF, 0]) for channel in sorted(held)
            )
            for gesture in (*ends, *letting_go(positions[each])):
                self._say([gesture], None, each)
        end = start + max(len(ports), source.model.parts // CHANNELS)
        for first, module in self.modules.items():
            if start - self._ports < first < end:
                outcomes += self._undo(first, module, reset, range(start, end), spared)
        self._forget_plans()
        return Converted(events, self.written, outcomes + self._say(rest, None, port))

    def _undo(
        self,
        first: int,
        module: Interpreter,
        reset: Reset,
        ports: range,
        spared: Collection[SettingKey],
    ) -> Sequence[Outcome]:
        own = moved(reset, -first * CHANNELS)
        assert isinstance(own, Reset)

        def is_due(setting: Setting) -> bool:
            part = getattr(setting, "part", None)
            if part is None:
                return ports.start <= first
            return part // CHANNELS + first in ports and part < module.sender.ports * CHANNELS

        settings = undoing(own, module.sender.wanted, () if first else spared)
        defaults = Baseline(tuple(filter(is_due, own.defaults)))
        module.sender.wanted.apply(defaults)
        return module.say([setting for setting in settings if is_due(setting)])

    def _stray_dialect(self, unknown: Opaque, source: Receiver) -> str:
        """The family, if it is not the source's, that owns a SysEx which the source passed over."""
        owners = (m.dialect for m in self._claimants if m.claims and m.claims(unknown.message))
        dialect = unknown.dialect or next(owners, "")
        return "" if dialect == source.model.dialect else dialect

    def _say(self, events: Sequence[Event], message: bytes | None, port: int) -> list[Outcome]:
        source = self.reader.decoder(port).receiver
        start = self.reader.first_port(port)
        end = start + source.model.parts // CHANNELS
        home = port - port % self._ports
        outcomes: list[Outcome] = []
        reached = [first for first in self.modules if start - self._ports < first < end]
        for first in reached:
            module = self.modules[first]
            ours = (event for event in events if self._concerns(event, first, home, reached))
            own = [moved(event, -first * CHANNELS) for event in ours]
            whole = message if first == home else None
            if end - start < module.translation.ports and own and type(own[0]) is not bytes:
                parts = range((start - first) * CHANNELS, (end - first) * CHANNELS)
                own, losses = share(own, parts, module.sender.wanted)
                outcomes += losses
                if any(type(event) is Reset for event in events):
                    whole = None
                    self._primed = {port: source}
            if own:
                if whole and whole[0] < 0xF0 and source.model is module.model and not self._is_own:
                    whole = None  # The song only passes through this model on the way to its own.
                outcomes += module.say(own, whole, source, port - first if first == home else 0)
                if whole and module.sender.passes_family and source.model is not module.model:
                    outcomes += _misread(own, module, source)
                if self._checks_voices and message:
                    outcomes += replace_missing_voices(module, own, message)
        if moves_notes(events):
            self._forget_plans()
        return outcomes

    def _concerns(self, event: Event, first: int, home: int, reached: Sequence[int]) -> bool:
        part = getattr(event, "part", None)
        if part is None:
            return first == home or isinstance(event, Setting | Reset | Baseline)
        owner = part // CHANNELS // self._ports * self._ports
        # A part that no module has goes to the nearest, which says that it is lost.
        return first == (owner if owner in reached else home)

    def _note(self, message: bytes, port: int) -> Outcome:
        status, note, velocity = message
        key = (port * CHANNELS + (status & 0x0F), note)
        first = port - port % self._ports
        count, places = self._held.pop(key, (0, []))
        if status < 0x90 or not velocity:
            if count > 1:
                self._held[key] = (count - 1, places)
            for place in places if count else self._plan(key, first)[0]:
                self._write_note(first, status, place[0], place[1], velocity)
            return EXACT
        strikes, outcome = self._plan(key, first)
        self._has_played = True
        self._held[key] = (count + 1, places)
        is_played = False
        for channel, to_note, velocities in strikes:
            if velocities[velocity]:
                is_played = True
                self._write_note(first, status, channel, to_note, velocities[velocity])
                if (channel, to_note) not in places:
                    places.append((channel, to_note))
        return outcome if is_played or outcome.fidelity is Fidelity.DROPPED else _UNHEARD

    def _write_note(self, first: int, status: int, channel: int, note: int, velocity: int) -> None:
        key = (first * CHANNELS + channel, status & 0xF0, note, velocity)
        if (written := self._written_notes.get(key)) is None:
            message = bytes([status & 0xF0 | channel % CHANNELS, note, velocity])
            lanes = cues.note_lanes(message, self._parts(first, channel))
            written = Written(first + channel // CHANNELS, message, 0.0, lanes)
            self._written_notes[key] = written
        self.written.append(written)
        self.heard.append(written[:2])

    def _plan(self, key: tuple[int, int], first: int) -> tuple[list[Strike], Outcome]:
        if (plan := self._plans.get(key)) is None:
            notes = self.modules[first].translation.notes
            plan = self._plans[key] = notes.plan(key[0] - first * CHANNELS, key[1])
        return plan

    def _forget_plans(self) -> None:
        self._plans.clear()
        self._written_notes.clear()

    def _overhear(self, first: int, events: Sequence[Event], port: int) -> None:
        self._last_heard = [moved(event, first * CHANNELS) for event in events]
        self.heard += [(first + port, event) for event in self._last_heard]
        if moves_notes(events):
            self._forget_plans()

    def _write(self, first: int, message: bytes, port: int) -> None:
        heard, status = self._last_heard, message[0]
        pause_s = pause_after(message, heard, self.modules[first].model.pacing)
        parts = self._parts(first, port * CHANNELS + status % CHANNELS) if status < 0xF0 else ()
        lanes = cues.setting_lanes(message, heard, parts)
        named = {getattr(event, "part", None) for event in heard} if status >= 0xF0 else parts
        if status == 0xF0 and all(type(event) is Absorbed for event in heard):
            is_heard = False
        elif None in named and lanes != cues.EVERY_LANE:
            is_heard = self._has_played  # An effect is heard in any note, and after it.
        else:
            is_heard = any(None in named or channel in named for channel, _ in self._held)
        sweep = cues.sweep_of(message, heard, first + port)
        self.written.append(Written(first + port, message, pause_s, lanes, is_heard, sweep))

    def _parts(self, first: int, channel: int) -> Sequence[int]:
        """Those that hear one of a module's channels; with none, the channel's usual one."""
        parts = self.modules[first].shadow.listeners(channel) or (channel,)
        return [part + first * CHANNELS for part in parts] if first else parts


def _misread(events: Sequence[Event], module: Interpreter, source: Receiver) -> list[Outcome]:
    """Bytes that pass within a family may still mean another step to another of its models."""
    if source.model.dialect != module.model.dialect:
        return []
    held, name = module.shadow.state, module.model.name
    return [
        approximated(f"{parameter_words(event)} has other steps on {name}")
        for event in events
        if type(event) is PartParameter and len(events) == 1 and held.value(event) != event.value
    ]


def _beyond_repair(events: Sequence[Event]) -> str:
    return next((e.description for e in events if type(e) is Fault and not e.repaired), "")
