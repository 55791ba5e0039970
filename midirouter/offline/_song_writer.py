"""Putting a converted song together: its tracks, their ports, and the chunks that it came with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from heapq import merge
from operator import attrgetter
from typing import NamedTuple

from midirouter._text import printable
from midirouter.midi._smf import encode_track
from midirouter.midi._song import END_OF_TRACK, MOST_PORTS, PORT, Chunk, Song, Track
from midirouter.midi._track_reader import read_track
from midirouter.offline._cues import Cue
from midirouter.offline._timetable import LeadIn

_XF_HEADER, _XF_LYRICS, _STYLE = b"XFIH", b"XFKM", b"CASM"
_STYLE_CHUNKS = {
    _STYLE: "a style's channel and chord rules",
    b"OTSc": "a style's one-touch settings",
}
_WORDS_ONLY = (_XF_HEADER, _XF_LYRICS, b"FNRc")


class Meta(NamedTuple):
    tick: int
    origin: int  # Its number among the source's events.
    data: bytes


def with_standard_ports(song: Song) -> Song:
    """Each event that names a port is followed by the kind that most players know."""
    numbers = song.port_plan.numbers
    if len(song.ports) < 2 or all(event.startswith(PORT) for event in numbers):
        return song
    tracks: list[Track] = []
    for track in song.tracks:
        tracks.append([])
        for tick, data in track:
            if not data.startswith(PORT):
                tracks[-1].append((tick, data))
            if data in numbers:
                tracks[-1].append((tick, PORT + bytes([numbers[data]])))
    return replace(song, tracks=tracks)


def port_tracks(song: Song, tracks: range) -> dict[int, int]:
    """For each port, a track that stays on it and so can carry another track's messages."""
    homes: dict[int, int] = {}
    numbers, ranks = song.port_plan
    for track in tracks if len(ranks) > 1 else ():
        named = {numbers[data] for _, data in song.tracks[track] if data in numbers} or {0}
        if len(named) == 1 and (port := ranks.get(named.pop())) is not None:
            homes.setdefault(port, track)
    return homes


def build_tracks(
    song: Song, metas: dict[int, list[Meta]], cues: Iterable[Cue], lead_in: LeadIn
) -> Iterator[Track]:
    """One track for each of `metas`, which has the meta events by track."""
    by_track: defaultdict[int, list[Cue]] = defaultdict(list)
    for cue in cues:
        by_track[cue.track].append(cue)
    for track, own in metas.items():
        moved = [meta._replace(tick=lead_in.moved(meta.tick)) for meta in own]
        yield _build_track(song, moved, by_track[track])


def _build_track(song: Song, metas: Sequence[Meta], cues: Sequence[Cue]) -> Track:
    numbers, ranks = song.port_plan
    # The meta events that open a track stay ahead of anything that is put into it.
    opening = next((n for n, m in enumerate(metas) if m.origin != metas[0].origin + n), len(metas))
    metas = [
        m._replace(origin=-1) if n < opening and not m.tick else m for n, m in enumerate(metas)
    ]
    events: Track = []
    port, end = ranks.get(0, 0), 0
    items: Iterable[Meta | Cue] = merge(metas, cues, key=attrgetter("tick", "origin"))
    for item in items:
        end = item.tick
        if isinstance(item, Cue):
            if item.port != port:
                port = item.port
                events.append((end, PORT + bytes([list(ranks)[port]])))
        elif item.data in numbers:
            port = ranks.get(numbers[item.data], 0) % MOST_PORTS
        if item.data != END_OF_TRACK:
            events.append((end, item.data))
    return [*events, (end, END_OF_TRACK)]


def is_style(song: Song) -> bool:
    """A keyboard finds a style's sections by the bar, so nothing may be put before them."""
    return any(chunk.name == _STYLE for chunk in song.chunks)


def kept_in_time(chunk: Chunk, lead_in: LeadIn) -> Chunk:
    """XF lyrics are a track of their own, which must start later with the music."""
    if chunk.name != _XF_LYRICS or not lead_in.ticks:
        return chunk
    damage: list[str] = []
    lyrics = read_track(chunk.data, damage.append)
    if damage:
        return chunk
    moved = [
        (tick + lead_in.ticks if tick >= lead_in.start else tick, data) for tick, data in lyrics
    ]
    return chunk._replace(data=encode_track(moved))


def untranslated_chunks(song: Song, is_own_family: bool) -> Iterator[str]:
    """A warning for each kind of chunk that may still speak to the source's model."""
    for name in dict.fromkeys(chunk.name for chunk in song.chunks):
        shown = printable(name.decode("ascii"))
        if name in _STYLE_CHUNKS:
            if not is_own_family:
                what = _STYLE_CHUNKS[name]
                yield f"the {shown} chunk ({what}) is kept, but still holds the old dialect"
        elif name not in _WORDS_ONLY:
            yield f"the unknown {shown} chunk is kept, but nothing in it is translated"
