"""Converting a whole song: its tracks, tempo and text stay, and its messages are translated."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from midirouter.dialect._model import ReceiverOptions
from midirouter.dialect._outcome import EXACT, Outcome, approximated, dropped
from midirouter.dialect._registry import AUTO, RAW, installed
from midirouter.midi import _song
from midirouter.midi._song import TEMPO, Song, Timed, Track, is_meta
from midirouter.neutral._describe import describe
from midirouter.neutral._events import Fault
from midirouter.offline import _song_writer as writer
from midirouter.offline._bursts import gather
from midirouter.offline._cable import Cables, arrivals
from midirouter.offline._converter import Converter, Written
from midirouter.offline._cues import EVERY_LANE, Cue
from midirouter.offline._report import Report
from midirouter.offline._song_reader import Survey, prepare
from midirouter.offline._timetable import (
    LEEWAY_S,
    LeadIn,
    Timetable,
    draw_up,
    in_playing_order,
    set_up_first,
)

THINNED = approximated("a sweep is thinned to fit the cable")
RETIMED = approximated("a setting is sent earlier or later, to let notes through")
FAILED = dropped("its translation failed")
_NOT_SYSEX = dropped("a .syx file holds SysEx, not a performance")
_UNNOTICED_S = 0.03


class Verdict(NamedTuple):
    """What became of one of the source's messages."""

    seconds: float
    outcomes: Sequence[Outcome]
    notes: int = 0  # The note-ons that were written for it.


def convert_song(
    song: Song, target: str, source: str = AUTO, to_dump: bool = False
) -> tuple[Song, Report]:
    """`source` and `target` are plugins' models, or `raw`, which leaves the messages alone."""
    conversion = Conversion(song, target, source, to_dump)
    return conversion.result, conversion.report


class Conversion:
    def __init__(self, song: Song, target: str, source: str = AUTO, to_dump: bool = False) -> None:
        is_raw = RAW in (source, target)
        song, found = prepare(song, RAW if is_raw else target, source)
        self.found = found
        self.song = song = writer.with_standard_ports(song)
        origin = installed().models[found.model]
        self.report = Report(found.model, target, origin.slot_names, warnings=list(song.warnings))
        self.verdicts: list[Verdict] = []  # One for each of `song.messages()`.
        self.lead_ins: list[LeadIn] = []  # One for each of `song.sequences`.
        self._sysex_only = to_dump and song.is_timed
        self._keeps_order = source == target or to_dump or writer.is_style(song)
        self._converter = None
        self._opening: list[bytes] = []
        if not is_raw:
            self._converter = Converter(target, source, song.port_count, found)
            self._opening = [] if to_dump else _missing_reset(found, target)
            for module in self._converter.modules.values():
                module.sender.prefers_sysex = to_dump
        tracks = [track for sequence in song.sequences for track in self._convert(sequence)]
        for verdict in self.verdicts:
            self.report.count(verdict.outcomes, verdict.seconds)
        if song.chunks and not (is_raw or to_dump or source == target):
            is_own = not origin.generic and origin.dialect == installed().models[target].dialect
            self.report.warnings += writer.untranslated_chunks(song, is_own)
        self.report.warn_of_timing()
        lead_in = next(iter(self.lead_ins), LeadIn())
        chunks = tuple(writer.kept_in_time(chunk, lead_in) for chunk in song.chunks)
        self.result = replace(song, tracks=tracks, warnings=[], chunks=chunks)

    def _convert(self, sequence: _song.Sequence) -> Iterable[Track]:
        song = self.song
        metas: dict[int, list[writer.Meta]] = {track: [] for track in sequence.tracks}
        homes = writer.port_tracks(song, sequence.tracks)
        cues: list[Cue] = []
        tempos: Track = []
        verdict_of: list[int] = []  # By origin.
        original = Cables()
        start_s = sequence.clock.seconds(0)
        for origin, event in enumerate(song.events(sequence)):
            seconds, port, data, track, tick = event
            verdict_of.append(len(self.verdicts))
            if is_meta(data):
                metas[track].append(writer.Meta(tick, origin, data))
                if data.startswith(TEMPO):
                    tempos.append((tick, data))
                continue
            at_s = seconds - start_s
            due_s = original.send(at_s, port, len(data)) + LEEWAY_S
            for to, message, pause_s, lanes, is_heard, sweep in self._translate(event):
                cue = Cue(at_s, tick, track, to, message, origin, lanes, pause_s)
                if message[0] >> 4 == 9 and message[2]:
                    cue.due_s = due_s
                elif to != port and message[0] >= 0xA0:
                    cue.track = homes.get(to, track)
                if self._keeps_order:
                    cue.lanes = EVERY_LANE
                else:
                    cue.is_heard, cue.sweep = is_heard, sweep
                cues.append(cue)
        timetable = Timetable([], cues, [])
        if self._converter:
            if not self._keeps_order:
                cues = gather(set_up_first(cues), self._converter.modules[0].sender.gather)
            timetable = draw_up(cues, song.division, tempos, not writer.is_style(song))
        self._report_moves(timetable, verdict_of, start_s)
        cues = in_playing_order(timetable)
        self._report_cable(cues, timetable)
        self.lead_ins.append(timetable.lead_in)
        return writer.build_tracks(song, metas, cues, timetable.lead_in)

    def _translate(self, event: Timed) -> list[Written]:
        report, message = self.report, event.data
        written: list[Written] = []
        outcomes: Sequence[Outcome] = (EXACT,)
        if self._sysex_only and message[0] != 0xF0:
            outcomes = (_NOT_SYSEX,)
        elif self._converter is None:
            written.append(Written(event.port, message))
        else:
            while self._opening:
                written += self._converter.convert(self._opening.pop(0)).written
                report.adds_reset = True
            try:
                meaning, translated, outcomes = self._converter.convert(message, event.port)
            except Exception as error:  # A plugin's fault costs one message, not the song.
                meaning, translated, outcomes = (), self._converter.written, (FAILED,)
                report.warn_of_failure(message, error)
            written += translated
            for fault in meaning:
                if type(fault) is Fault:
                    report.faults[describe(fault).removeprefix("fault: ")] += 1
        notes = 0
        if _is_note_on(message):
            for each in written:
                notes += _is_note_on(each.message)
            report.notes_read += 1
            report.notes_written += notes
        report.bytes_read += len(message)
        self.verdicts.append(Verdict(event.seconds, outcomes, notes))
        return written

    def _report_moves(self, timetable: Timetable, verdict_of: list[int], start_s: float) -> None:
        def add(outcome: Outcome, cue: Cue) -> None:
            verdict = self.verdicts[number := verdict_of[cue.origin]]
            if outcome not in verdict.outcomes:
                self.verdicts[number] = verdict._replace(outcomes=(*verdict.outcomes, outcome))

        for cue in timetable.thinned:
            add(THINNED, cue)
        opening_s = timetable.music[0].at_s if timetable.music else math.inf
        for cues, is_prelude in ((timetable.prelude, True), (timetable.music, False)):
            for cue in cues:
                if cue.is_heard:
                    written_s = self.verdicts[verdict_of[cue.origin]].seconds - start_s
                    sent_s = min(written_s, opening_s) if is_prelude else cue.at_s
                    if abs(sent_s - written_s) > _UNNOTICED_S:
                        add(RETIMED, cue)

    def _report_cable(self, cues: Sequence[Cue], timetable: Timetable) -> None:
        report, lead_in_s = self.report, timetable.lead_in.seconds
        report.lead_in_s += lead_in_s
        report.crowded += timetable.crowded
        for cue, through_s in arrivals(cues):
            report.bytes_written += len(cue.data)
            if (late_s := through_s - lead_in_s - cue.due_s + LEEWAY_S) > 0:
                report.count_late_note(late_s, cue.at_s - lead_in_s)


def _missing_reset(found: Survey, target: str) -> list[bytes]:
    """A song of one family takes that family's mode for granted; another's must be switched on."""
    source, model = installed().models[found.model], installed().models[target]
    messages: list[bytes] = []
    is_crossing = not source.generic and source.dialect != model.dialect
    if is_crossing and found.has_notes and not found.has_reset:
        receiver = source.receiver(source, ReceiverOptions())
        source.sender(receiver, lambda message, _: messages.append(message)).write_reset()
    return messages


def _is_note_on(message: bytes) -> bool:
    return message[0] >> 4 == 9 and message[2] > 0
