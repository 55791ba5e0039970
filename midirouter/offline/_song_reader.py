"""The meaning of a song's messages, which may be spread over several ports.

Where a song has more ports than a model has parts for, each group of ports is its own module.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from midirouter.dialect._channel_rows import BANK_LSB, BANK_MSB
from midirouter.dialect._decoder import Decoder, open_decoder
from midirouter.dialect._model import Model, Receiver
from midirouter.dialect._registry import AUTO, RAW, installed
from midirouter.midi._emidi import GENERAL_MIDI, for_sound_card
from midirouter.midi._song import Song
from midirouter.neutral._events import CHANNELS, Baseline, Event, Reset, Setting

_BANK_SELECT = (BANK_MSB, BANK_LSB)
# Performance, which says nothing of a song's model: modulation, volume, pan, expression, pedals.
_GESTURES = frozenset({1, 7, 10, 11, 64, 66, 67})


class Survey(NamedTuple):
    model: str  # The one that `auto` has turned to by the end of the music.
    has_reset: bool = False
    has_notes: bool = False
    evidence: Sequence[tuple[bytes, int]] = ()  # The messages that tell, with their ports.
    channel_notes: Sequence[tuple[int, int]] = ()  # Each channel that plays, and how many notes.
    is_medley: bool = False  # Whether it also plays notes in another dialect than that model's.

    def is_wholly_for(self, model: str) -> bool:
        return self.model == model and not self.is_medley


def survey(song: Song, source: str = AUTO, target: str = AUTO) -> Survey:
    evidence = list(evidence_of(song))
    reader = SongReader(source, target, evidence)
    has_reset = False
    played_on: dict[str, Model] = {}
    last_played = None
    for message, port in evidence:
        if message[0] >> 4 != 0xB or message[1] in _BANK_SELECT:
            has_reset |= any(type(event) is Reset for event in reader.read(message, port))
        if message[0] < 0xA0:
            current = reader.decoder(port).receiver.model
            played_on[current.name] = last_played = current
    models = [decoder.receiver.model for decoder in reader.decoders.values()]
    model = next((model for model in models if not model.generic), models[0])
    is_silent = all(each.dialect != model.dialect for each in played_on.values())
    if is_silent and last_played and not last_played.generic:
        model = last_played  # Another family's reset after the last note only tidies up.
    has_notes = any(message[0] < 0xA0 for message, _ in evidence)
    notes = Counter(
        port * CHANNELS + message[0] % CHANNELS
        for _, port, message in song.messages()
        if message[0] >> 4 == 0x9 and message[2]
    )
    # Every family plays General MIDI 1 as it is.
    is_medley = any(
        name not in ("gm", model.name) and (each.generic or each.dialect != model.dialect)
        for name, each in played_on.items()
    )
    return Survey(model.name, has_reset, has_notes, evidence, notes.most_common(), is_medley)


def evidence_of(song: Song) -> Iterator[tuple[bytes, int]]:
    """Each key once for a voice, and the settings."""
    seen: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
    for _, port, message in song.messages():
        kind = message[0] >> 4
        if kind == 0x9 and message[2]:
            keys = seen[port, message[0] % CHANNELS]
            if message[1] not in keys:
                keys.add(message[1])
                yield message, port
        elif kind == 0xC or message[0] == 0xF0:
            for channel in [(port, message[0] % CHANNELS)] if kind == 0xC else list(seen):
                seen.pop(channel, None)
            yield message, port
        elif kind == 0xB and message[1] not in _GESTURES:
            yield message, port


def prepare(song: Song, target: str = AUTO, source: str = AUTO) -> tuple[Song, Survey]:
    """The song as `target` is to get it, without other sound cards' tracks, and whose it is."""
    model = installed().models.get(target)
    if target != RAW:
        song = for_sound_card(song, model.emidi_card if model else GENERAL_MIDI)
    return song, survey(song, source, target)


def moved(event: Event, parts: int) -> Event:
    """The same event, `parts` parts further on."""
    if not parts or isinstance(event, bytes):
        return event
    if isinstance(event, Reset | Baseline):
        settings = (moved(setting, parts) for setting in event.defaults)
        kept = (e for e in settings if isinstance(e, Setting) and getattr(e, "part", 0) >= 0)
        return replace(event, defaults=tuple(kept))
    part = getattr(event, "part", None)
    if part is None:
        return event
    changes: dict[str, float] = {"part": part + parts}
    if getattr(event, "name", "") == "channel" and (channel := getattr(event, "value", -1)) >= 0:
        changes["value"] = channel + parts
    return replace(event, **changes)  # type: ignore[arg-type]


class SongReader:
    """The meaning of each of a song's messages."""

    def __init__(
        self, model: str = AUTO, target: str = AUTO, evidence: Sequence[tuple[bytes, int]] = ()
    ) -> None:
        """With no `evidence` from a survey, `auto` finds the model as it goes."""
        models = installed().models
        self._model = model
        self._targets = [models[target]] if target in models else []
        self.decoders: dict[int, Decoder] = {0: self._open(model)}
        if evidence:
            self.decoders[0].read_ahead(evidence)

    @classmethod
    def surveyed(cls, found: Survey, source: str = AUTO, target: str = AUTO) -> "SongReader":
        # Read as the target itself, even the GM System On before its own reset passes unchanged.
        is_own = source == AUTO and found.is_wholly_for(target)
        if is_own and not installed().models[target].generic:
            source = target
        return cls(source, target, found.evidence)

    def _open(self, model: str) -> Decoder:
        return open_decoder(installed(), model, targets=self._targets)

    def first_port(self, port: int) -> int:
        """The first port of the module that `port` belongs to."""
        ports = self.decoders[0].receiver.model.parts // CHANNELS
        return port - port % ports

    def decoder(self, port: int) -> Decoder:
        first = self.first_port(port)
        if first not in self.decoders:
            # A song often resets only its first module, and means the others to match.
            own = self.decoders[0].receiver.model
            self.decoders[first] = self._open(self._model if own.generic else own.name)
        return self.decoders[first]

    def read(self, message: bytes, port: int = 0) -> Sequence[Event]:
        if message[0] < 0xA0:
            self.decoders[0].end_opening()
            return (message,)
        first = self.first_port(port) if port else 0
        events = self.decoder(port).decode(message, port - first)
        return [moved(event, first * CHANNELS) for event in events] if first else events

    def baseline(self, port: int) -> Event:
        return moved(self.decoder(port).baseline(), self.first_port(port) * CHANNELS)


def is_unheard_note(note: bytes, source: Receiver) -> bool:
    """Never a note's end, since it may have begun while the channel had a part."""
    return note[0] % CHANNELS in source.unheard_channels and note[0] >= 0x90 and note[2] > 0
