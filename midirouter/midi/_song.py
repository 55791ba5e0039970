"""A MIDI file in memory, and its events in order of time."""

from array import array
from bisect import bisect_right
from collections import abc
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from heapq import merge
from itertools import chain, starmap
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from midirouter.midi._port_events import MOST_PORTS as MOST_PORTS
from midirouter.midi._port_events import PORT as PORT
from midirouter.midi._port_events import PortPlan, plan_ports
from midirouter.midi._rmid import EmbeddedBank, Rmid

Track: TypeAlias = list[tuple[int, bytes]]
"""Ticks from the start, each with a whole message or with FF, a meta type and its data."""

ReadTrack: TypeAlias = abc.Sequence[tuple[int, bytes]]

END_OF_TRACK = b"\xff\x2f"
TEMPO = b"\xff\x51"
_DEFAULT_QUARTER_US = 500_000
# Sorting is several times as fast as merging, but holds every event at once.
_MOST_SORTED = 200_000
_TRACK_BITS = 16
_DROP_FRAME_RATE = 30000 / 1001


def is_meta(data: bytes) -> bool:
    """A lone FF is System Reset."""
    return data[0] == 0xFF and len(data) > 1


class Clock:
    """Converts between ticks and seconds for tracks that play together."""

    def __init__(self, division: int, tracks: Iterable[ReadTrack], start_s: float = 0.0) -> None:
        self._ticks, self._seconds = [0], [start_s]
        if division & 0x8000:
            frames = 256 - (division >> 8)
            rate = _DROP_FRAME_RATE if frames == 29 else frames
            self._tick_s = [1 / (rate * (division & 0xFF))]
            return
        self._tick_s = [_DEFAULT_QUARTER_US / 1e6 / division]
        tempos = (event for track in tracks for event in track if event[1].startswith(TEMPO))
        for tick, data in sorted(tempos, key=itemgetter(0)):
            if len(data) >= 5 and (quarter_us := int.from_bytes(data[2:5])):
                self._seconds.append(self.seconds(tick))
                self._ticks.append(tick)
                self._tick_s.append(quarter_us / 1e6 / division)

    def seconds(self, tick: int) -> float:
        step = bisect_right(self._ticks, tick) - 1
        return self._seconds[step] + (tick - self._ticks[step]) * self._tick_s[step]

    def tick(self, seconds: float) -> float:
        step = max(0, bisect_right(self._seconds, seconds) - 1)
        return self._ticks[step] + (seconds - self._seconds[step]) / self._tick_s[step]


class Timed(NamedTuple):
    seconds: float
    port: int
    data: bytes
    track: int
    tick: int


class Sequence(NamedTuple):
    """Tracks that play together. A type 2 file has one for each track, and others have one."""

    tracks: range
    clock: Clock
    end_s: float


def _playing_order(tracks: abc.Sequence[ReadTrack]) -> "array[int]":
    """For each event in the order of playing, the place of its track among `tracks`."""

    def keys(place: int) -> Iterator[int]:
        return (tick << _TRACK_BITS | place for tick, _ in tracks[place])

    each = map(keys, range(len(tracks)))
    in_order = merge(*each) if sum(map(len, tracks)) > _MOST_SORTED else sorted(chain(*each))
    return array("H", map(((1 << _TRACK_BITS) - 1).__and__, in_order))


class Chunk(NamedTuple):
    """A part of a MIDI file that is no track, such as XF lyrics or a style's settings."""

    name: bytes
    data: bytes
    tracks_before: int


@dataclass(frozen=True)
class Song:
    """`division` is the header's: ticks a quarter note or, with bit 15 set, SMPTE time."""

    tracks: abc.Sequence[ReadTrack]
    division: int = 480
    file_type: int = 1
    # What was wrong with the file, and what was done about it.
    warnings: list[str] = field(default_factory=list)
    # False for a dump, whose times are made up.
    is_timed: bool = True
    chunks: tuple[Chunk, ...] = ()
    wrapper: Rmid | None = None

    @cached_property
    def bank(self) -> EmbeddedBank | None:
        """The SoundFont or DLS bank that an RMID file brings with it."""
        return self.wrapper.bank() if self.wrapper else None

    @cached_property
    def sequences(self) -> list[Sequence]:
        count = len(self.tracks)
        groups = [range(n, n + 1) for n in range(count)] if self.file_type == 2 else [range(count)]
        sequences, end_s = [], 0.0
        for group in groups:
            tracks = self.tracks[group.start : group.stop]
            clock = Clock(self.division, tracks, end_s)
            end_s = clock.seconds(max((track[-1][0] for track in tracks if track), default=0))
            sequences.append(Sequence(group, clock, end_s))
        return sequences

    @property
    def duration_s(self) -> float:
        """The time of the last end of track, which may come well after the last message."""
        return self.sequences[-1].end_s if self.sequences else 0.0

    @cached_property
    def port_plan(self) -> PortPlan:
        return plan_ports(self.tracks)

    @property
    def ports(self) -> dict[int, int]:
        """The file's numbers for the ports that have channels in use, ranked from 0."""
        return self.port_plan.ranks

    @property
    def port_count(self) -> int:
        """Every port of `events` and `messages` is below this."""
        return min(MOST_PORTS, len(self.ports) or 1)

    def events(self, sequence: Sequence) -> Iterator[Timed]:
        """Messages and meta events by time; those of one instant by track, as players send them."""
        return starmap(Timed, self._events(sequence))

    @cached_property
    def _turns(self) -> "dict[range, array[int]]":
        groups = (sequence.tracks for sequence in self.sequences)
        return {group: _playing_order(self.tracks[group.start : group.stop]) for group in groups}

    def _events(self, sequence: Sequence) -> Iterator[tuple[float, int, bytes, int, int]]:
        tracks = [iter(self.tracks[number]) for number in sequence.tracks]
        first, ports = sequence.tracks.start, [0] * len(tracks)
        numbers, ranks = self.port_plan
        last_tick, seconds = -1, 0.0
        for place in self._turns[sequence.tracks]:
            tick, data = next(tracks[place])
            if tick != last_tick:
                last_tick, seconds = tick, sequence.clock.seconds(tick)
            if data[0] == 0xFF and data in numbers:
                ports[place] = ranks.get(numbers[data], 0) % MOST_PORTS
            yield seconds, ports[place], data, first + place, tick

    def messages(self) -> Iterator[tuple[float, int, bytes]]:
        """Seconds, port and whole message, in the order of playing."""
        for sequence in self.sequences:
            for seconds, port, data, _, _ in self._events(sequence):
                if data[0] != 0xFF or len(data) == 1:
                    yield seconds, port, data
