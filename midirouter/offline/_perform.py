"""A song as events for the synth."""

from collections.abc import Iterable, Iterator, Sequence

from midirouter.midi._emidi import GENERAL_MIDI, for_sound_card
from midirouter.midi._song import Song
from midirouter.neutral._events import CHANNELS, Baseline, Event, Reset, Voice
from midirouter.offline._converter import Converter
from midirouter.offline._song_reader import (
    SongReader,
    Survey,
    evidence_of,
    is_unheard_note,
    moved,
    prepare,
)


def perform_song(song: Song, model: str | None = None) -> Iterator[tuple[float, int, Event]]:
    """`perform`, for a whole song as `prepare` leaves it."""
    if model is None:  # The rest of a survey would be a twentieth of a render's time.
        song = for_sound_card(song, GENERAL_MIDI)
        return _as_written(song.messages(), SongReader(evidence=list(evidence_of(song))))
    song, found = prepare(song, model)
    return perform(song.messages(), model, song.port_count, found)


def perform(
    messages: Iterable[tuple[float, int, bytes]],
    model: str | None = None,
    ports: int = 1,
    found: Survey | None = None,
) -> Iterator[tuple[float, int, Event]]:
    """What the synth is to play, and when: the song itself, or the song as `model` would."""
    if model is None:
        yield from _as_written(messages, SongReader(evidence=found.evidence if found else ()))
        return
    converter = Converter(model, ports=ports, found=found)
    for first, module in converter.modules.items():
        defaults = moved(Baseline(module.shadow.state.reset.defaults), first * CHANNELS)
        yield from ((0.0, first, event) for event in _for_one_synth(defaults, first))
    for seconds, port, message in messages:
        converter.convert(message, port)
        for to, heard in converter.heard:
            first = max(first for first in converter.modules if first <= to)
            yield from ((seconds, to, event) for event in _for_one_synth(heard, first))


def _as_written(
    messages: Iterable[tuple[float, int, bytes]], reader: SongReader
) -> Iterator[tuple[float, int, Event]]:
    primed: dict[int, object] = {}
    plain_port = None  # Its last message was a note, and all its channels are heard.
    for timed in messages:
        seconds, port, message = timed
        if port == plain_port and message[0] < 0xA0:
            yield timed
            continue
        events, plain_port = reader.read(message, port), None
        if message[0] < 0xA0:
            source = reader.decoder(port).receiver
            if is_unheard_note(message, source):
                continue
            if port in primed:
                plain_port = None if source.unheard_channels else port
                yield timed
                continue
        first, receiver = reader.first_port(port), reader.decoder(port).receiver
        if receiver not in primed.values() and not any(isinstance(e, Reset) for e in events):
            events = [reader.baseline(port), *events]
        primed[port] = receiver
        for event in events:
            for own in _for_one_synth(event, first):
                yield seconds, port, own


def _for_one_synth(event: Event, first_port: int) -> Sequence[Event]:
    """The first module alone resets the synth and sets its effects."""
    if not first_port or isinstance(event, bytes) or hasattr(event, "part"):
        return (event,)
    if isinstance(event, Reset | Baseline):
        return [setting for setting in event.defaults if isinstance(setting, Voice)]
    return ()
