"""Converting a whole song: its tracks, tempo and text stay, and its messages are translated."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from midirouter.dialect._model import ReceiverOptions
from midirouter.dialect._outcome import EXACT, Outcome, approximated, dropped
from midirouter.dialect._outlet import pause_after
from midirouter.dialect._registry import AUTO, RAW, installed
from midirouter.midi import _song
from midirouter.midi._song import TEMPO, Song, Timed, Track, is_meta
from midirouter.neutral._describe import describe
from midirouter.neutral._events import Fault, Reset
from midirouter.offline import _song_writer as writer
from midirouter.offline._bursts import gather
from midirouter.offline._cable import Cables
from midirouter.offline._converter import Converted, Converter, Written
from midirouter.offline._cues import EVERY_LANE, Cue
from midirouter.offline._report import LATE_S, Report
from midirouter.offline._resets import MidSongReset, ResetLog, spare_held_notes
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
_ROUNDING_S = 1e-6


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
    """Where a reset in mid-song delays notes, a second draft does without it. The better stays."""

    def __init__(self, song: Song, target: str, source: str = AUTO, to_dump: bool = False) -> None:
        song, self.found = prepare(song, RAW if RAW in (source, target) else target, source)
        self.song = writer.with_standard_ports(song)
        new_draft = partial(_Draft, self.song, self.found, target, source, to_dump)
        draft = new_draft({})
        if resets := draft.delaying_resets():
            draft = min(draft, new_draft(resets), key=_Draft.hurry)
        self.result, self.report = draft.result, draft.report
        self.verdicts = draft.verdicts  # One for each of `song.messages()`.


class _Draft:
    def __init__(
        self,
        song: Song,
        found: Survey,
        target: str,
        source: str,
        to_dump: bool,
        piecemeal: Mapping[int, MidSongReset],
    ) -> None:
        """`piecemeal` has the resets that are to be done without, by their place among messages."""
        is_raw = RAW in (source, target)
        origin = installed().models[found.model]
        self.song = song
        self.report = Report(found.model, target, origin.slot_names, warnings=list(song.warnings))
        self.verdicts: list[Verdict] = []
        self._waiting_notes_s: list[float] = []  # Those that are late, or fall in a silence.
        self._resets, self._piecemeal = ResetLog(), piecemeal
        self._lead_ins: list[LeadIn] = []  # One for each of `song.sequences`.
        self._sysex_only = to_dump and song.is_timed
        self._keeps_order = source == target or to_dump or writer.is_style(song)
        self._converter = None
        self._opening: list[Written] = []
        if not is_raw:
            self._converter = Converter(target, source, song.port_count, found)
            for module in self._converter.modules.values():
                module.sender.prefers_sysex = to_dump
            for reset in () if to_dump else missing_reset(found, target):
                _, written, outcomes = self._converter.convert(reset)
                self._opening += written
                self.report.add_losses(outcomes, 0.0)
            self.report.adds_reset = bool(self._opening)
            if any(reset.is_first for reset in piecemeal.values()):
                self._opening += self._converter.reset_targets()
        tracks = [track for sequence in song.sequences for track in self._convert(sequence)]
        for verdict in self.verdicts:
            self.report.count(verdict.outcomes, verdict.seconds)
        if song.chunks and not (is_raw or to_dump or source == target):
            is_own = not origin.generic and origin.dialect == installed().models[target].dialect
            self.report.warnings += writer.untranslated_chunks(song, is_own)
        self.report.warn_of_timing()
        lead_in = next(iter(self._lead_ins), LeadIn())
        chunks = tuple(writer.kept_in_time(chunk, lead_in) for chunk in song.chunks)
        self.result = replace(song, tracks=tracks, warnings=[], chunks=chunks)

    def delaying_resets(self) -> dict[int, MidSongReset]:
        return {} if self._keeps_order else self._resets.delaying(self._waiting_notes_s)

    def hurry(self) -> tuple[int, int]:
        return self.report.late_notes, self.report.crowded

    def _convert(self, sequence: _song.Sequence) -> Iterable[Track]:
        song = self.song
        metas: dict[int, list[writer.Meta]] = {track: [] for track in sequence.tracks}
        homes = writer.port_tracks(song, sequence.tracks)
        cues: list[Cue] = []
        tempos: Track = []
        verdict_of: list[int] = []  # By origin.
        plain, paced = Cables(), Cables()  # The original, without and with its module's silences.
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
            written, own_pause_s, is_reset = self._translate(event)
            through_s = plain.send(at_s, port, len(data))
            waited_s = paced.send(at_s, port, len(data), own_pause_s) - through_s
            for to, message, pause_s, lanes, is_heard, sweep in written:
                cue = Cue(at_s, tick, track, to, message, origin, lanes, pause_s)
                if message[0] >> 4 == 9 and message[2]:
                    cue.due_s, cue.waited_s = through_s + LEEWAY_S, waited_s
                elif to != port and message[0] >= 0xA0:
                    cue.track = homes.get(to, track)
                if is_reset and is_heard:
                    spare_held_notes(cue, cues)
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
        self._report_cable(cues, timetable, start_s)
        self._lead_ins.append(timetable.lead_in)
        return writer.build_tracks(song, metas, cues, timetable.lead_in)

    def _translate(self, event: Timed) -> tuple[list[Written], float, bool]:
        """What is written for a message, the source's silence after it, and whether it resets."""
        report, (seconds, port, message, _, _) = self.report, event
        outcomes: Sequence[Outcome] = (EXACT,)
        own_pause_s, is_reset = 0.0, False
        if self._sysex_only and message[0] != 0xF0:
            written, outcomes = [], (_NOT_SYSEX,)
        elif self._converter is None:
            written = [Written(port, message)]
        else:
            meaning, written, outcomes = self._converted(self._converter, message, port)
            if message[0] >= 0xA0:
                source = self._converter.reader.decoder(port).receiver.model
                own_pause_s = pause_after(message, meaning, source.pacing)
                is_reset = any(type(each) is Reset for each in meaning)
                is_own = source.dialect == self._converter.dialect
                self._resets.add(len(self.verdicts), seconds, meaning, is_own)
                for fault in meaning:
                    if type(fault) is Fault:
                        report.faults[describe(fault).removeprefix("fault: ")] += 1
        notes = 0
        if _is_note_on(message):
            for each in written:
                notes += _is_note_on(each.message)
            report.notes_read += 1
            report.notes_written += notes
            self._resets.add_note()
        report.bytes_read += len(message)
        self.verdicts.append(Verdict(seconds, outcomes, notes))
        if self._opening:
            written, self._opening = self._opening + written, []
        return written, own_pause_s, is_reset

    def _converted(self, converter: Converter, message: bytes, port: int) -> Converted:
        try:
            if reset := self._piecemeal.get(len(self.verdicts)):
                return converter.convert_piecemeal(message, port, reset.set_again)
            return converter.convert(message, port)
        except Exception as error:  # A plugin's fault costs one message, not the song.
            self.report.warn_of_failure(message, error)
            return Converted((), converter.written, (FAILED,))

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

    def _report_cable(self, cues: Sequence[Cue], timetable: Timetable, start_s: float) -> None:
        """Each note is timed twice: as a player sends it, and with each module's silences."""
        report, lead_in_s = self.report, timetable.lead_in.seconds
        report.lead_in_s += lead_in_s
        report.crowded += timetable.crowded
        plain, paced = Cables(), Cables()
        for cue in cues:
            size = len(cue.data)
            report.bytes_written += size
            original_s = cue.due_s - LEEWAY_S + lead_in_s
            plain_s = plain.send(cue.at_s, cue.port, size) - original_s
            paced_s = paced.send(cue.at_s, cue.port, size, cue.pause_s) - original_s
            if paced_s > 0:
                report.count_late_note(max(plain_s, paced_s - cue.waited_s), cue.at_s - lead_in_s)
                if paced_s > min(LATE_S, plain_s + _ROUNDING_S):
                    self._waiting_notes_s.append(start_s + cue.at_s - lead_in_s + _ROUNDING_S)


def missing_reset(found: Survey, target: str) -> list[bytes]:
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
