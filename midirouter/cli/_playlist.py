"""Playing each of `play`'s files, and telling how it went."""

import argparse
import base64
import hashlib
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from midirouter._errors import MidirouterError, UsageError
from midirouter._text import printable
from midirouter.cli._command import connect
from midirouter.cli._progress import Progress, clock_time, warn
from midirouter.daemon._client import Connection
from midirouter.dialect._registry import AUTO, RAW, SYNTH, installed
from midirouter.librarian._cueing import STOP, cues_from, opening_bpm, settings_before
from midirouter.librarian._feed import Feed
from midirouter.librarian._line import Line
from midirouter.librarian._restore import addressed_to, is_own_dump, reset_between_songs
from midirouter.librarian._verify import Expectation
from midirouter.midi._song import Song
from midirouter.midi._song_file import read_song
from midirouter.offline._song_reader import Survey, prepare

_LOSSES_SHOWN = 8
_DIFFERENCES_SHOWN = 40
_SHORTEST_LOOP_S = 0.1
_FONT_PIECE_BYTES = 1 << 18


class FileFailure(MidirouterError):
    """One that need not keep the next file from playing."""


class Playlist:
    def __init__(self, options: argparse.Namespace, paths: Sequence[Path]) -> None:
        self._options = options
        self._paths = paths
        self._to: str = options.to
        self._model: str = options.model.lower()
        self._start_s: float = options.start
        self._played: set[int] = set()
        self._previous: int | None = None
        self._may_reset = not options.no_reset
        self._read = lru_cache(maxsize=1)(_read)  # So that a loop does not wait for its file.

    def play(self, place: int) -> None:
        path, options = self._paths[place], self._options
        is_first_time = place not in self._played
        self._played.add(place)
        start_s, self._start_s = self._start_s, 0.0
        with connect(options) as daemon:
            device = daemon.ask("play", to=self._to, model=self._model, framed=True)
        with _blaming(path):
            song, found = self._read(path, device["model"], self._model)
            expected = self._check(song, found, device, start_s)
        source, model = self._model, installed().models.get(device["model"])
        may_be_own = source in (AUTO, device["model"]) and not found.has_notes
        if model and (expected or (may_be_own and is_own_dump(song, model))):
            song, source = addressed_to(song, model, device["device_id"]), RAW
        with connect(options) as daemon:
            daemon.ask("play", to=self._to, model=source, framed=True)
            if len(self._paths) > 1 and not options.json:
                print(printable(f"{place + 1}/{len(self._paths)} {path}"), file=sys.stderr)
            self._warn_of(song.warnings * is_first_time, found, device, is_first_time)
            self._clear_the_way(place, found, device["model"])
            if device["on_synth"]:
                _send_font(daemon, song, path)
            facts = {"file": str(path), "number": place + 1, "files": len(self._paths)}
            with Progress(path.name, "s", options.json, **facts) as progress:
                is_followed = options.loop or place + 1 < len(self._paths)
                report = self._feed(daemon, song, found, device, start_s, is_followed, progress)
                progress.conclude(losses=report["losses"])
        if is_first_time:
            _show_losses(report["losses"], _LOSSES_SHOWN if found.has_notes else None)
        if report["faults"] and is_first_time and not found.has_notes:
            warn(f"{path} has {report['faults']} faults; `explain --only faults` names them")
        if report["unreached"]:
            count = report["unreached"]
            raise MidirouterError(f"{count} SysEx did not reach {self._to!r}: it is absent")
        if not report["has_left"]:
            raise MidirouterError(
                f"some of the file did not reach {self._to!r}; see the daemon's log"
            )
        if not found.has_notes and not report["sent"] and report["losses"]:
            raise FileFailure(f"nothing in {path} could be translated for {self._to!r}")
        if expected:
            self._verify(path, expected, facts)

    def _check(
        self, song: Song, found: Survey, device: Mapping[str, Any], start_s: float
    ) -> Expectation | None:
        if start_s and not song.is_timed:
            raise UsageError("--start is for songs, and would send only a part of this dump")
        if start_s and start_s >= song.duration_s:
            raise MidirouterError(f"it ends at {clock_time(song.duration_s)}, before --start")
        if not self._options.verify:
            return None
        if found.has_notes:
            raise MidirouterError("--verify is for dumps, and this is a song")
        return Expectation(device["model"], (message for _, _, message in song.messages()))

    def _warn_of(
        self, warnings: list[str], found: Survey, device: Mapping[str, Any], is_first_time: bool
    ) -> None:
        for warning in warnings:
            warn(warning)
        if device["absent"] and not (found.has_notes and device["on_synth"]):
            raise MidirouterError(f"{self._to!r} is absent, so nothing was sent")
        if device["absent"] and is_first_time:
            warn(f"{self._to!r} is absent, so the synth plays in its place")

    def _clear_the_way(self, place: int, found: Survey, model_name: str) -> None:
        """A song with no reset of its own must not inherit the sounds of the one before."""
        # A dump in the list is there to set the device up for the songs after it.
        self._may_reset &= found.has_notes
        previous, self._previous = self._previous, place
        if not self._may_reset or found.has_reset or previous in (None, place):
            return
        if reset := reset_between_songs(model_name):
            with connect(self._options) as daemon:
                source = AUTO if model_name == SYNTH else model_name
                daemon.ask("play", to=self._to, model=source, framed=True)
                daemon.tell("feed", port=0, bytes=reset.hex())
                daemon.ask("drain", patient=True)

    def _feed(
        self, daemon: Connection, song: Song, found: Survey, device: Mapping[str, Any],
        start_s: float, is_followed: bool, progress: Progress,
    ) -> dict[str, Any]:  # fmt: skip
        options, total_s = self._options, song.duration_s
        # A dump's times are a cable's, and an emulator has none.
        speed = math.inf if device["emulated"] and not options.loop else 1.0
        if song.is_timed:
            tempo = options.tempo
            speed = tempo.bpm / opening_bpm(song) if tempo.bpm else tempo.factor
        feed = Feed(daemon, speed, lambda seconds: progress(min(seconds, total_s), total_s))
        progress(start_s, total_s)
        if start_s:
            feed.begin_at(start_s)
            feed.play(settings_before(song, start_s), is_dump=True)
            feed.drain()
        with_clock = options.clock and song.is_timed
        feed.begin_at(start_s)
        feed.play(cues_from(song, start_s, with_clock), is_dump=not found.has_notes)
        if is_followed or with_clock:
            feed.wait_until(max(total_s, _SHORTEST_LOOP_S * options.loop))
        if with_clock:
            feed.send(STOP)  # If it ends any other way, the daemon sends this.
        report = feed.drain()
        if report["has_left"] and not report["unreached"]:
            progress(total_s, total_s)
        return report

    def _verify(self, path: Path, expected: Expectation, facts: Mapping[str, object]) -> None:
        with (
            connect(self._options) as daemon,
            Progress("reading back", "blocks", self._options.json, **facts) as progress,
        ):
            verdict = expected.check(Line(daemon, self._to, takes_sysex=True), progress)
        progress.conclude(**verdict._asdict())
        differences = verdict.differences
        if verdict.unchecked:
            warn(f"{verdict.unchecked} of its messages cannot be read back, and were not checked")
        if not self._options.json:
            for line in differences[:_DIFFERENCES_SHOWN]:
                print(printable(line))
            if len(differences) > _DIFFERENCES_SHOWN:
                print(f"and {len(differences) - _DIFFERENCES_SHOWN} more; --json lists them all")
        if differences:
            places = "one place" if len(differences) == 1 else f"{len(differences)} places"
            raise FileFailure(f"{self._to!r} differs from {path} in {places}")
        if not self._options.json:
            print(printable(f"verified: {self._to!r} holds all {verdict.compared:,} bytes"))


def _read(path: Path, target: str, source: str) -> tuple[Song, Survey]:
    return prepare(read_song(path), target, source)


def _send_font(daemon: Connection, song: Song, path: Path) -> None:
    if not song.bank:
        return
    from midirouter.synth.font._embedded import bank_offset
    from midirouter.synth.font._presets import Font

    data = song.bank.data
    try:
        offset = bank_offset(song, song.bank, Font(path, data))
    except MidirouterError as error:
        warn(f"the song is played without its own font: {error}")
        return
    is_known = daemon.ask("font", digest=hashlib.sha256(data).hexdigest())["is_known"]
    for start in () if is_known else range(0, len(data), _FONT_PIECE_BYTES):
        piece = data[start : start + _FONT_PIECE_BYTES]
        daemon.tell("font", bytes=base64.b64encode(piece).decode())
        daemon.wait(0)
    daemon.tell("font", bank_offset=offset)
    daemon.ask("drain", patient=True)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except UsageError:
        raise
    except MidirouterError as error:
        words = str(error)
        raise FileFailure(words if words.startswith(str(path)) else f"{path}: {words}") from None
    except OSError as error:
        raise FileFailure(f"{path}: {error.strerror}") from None


def _show_losses(losses: Sequence[Mapping[str, Any]], most: int | None) -> None:
    for loss in losses[:most]:
        print(printable(f"{loss['kind']} x{loss['count']}: {loss['reason']}"), file=sys.stderr)
    if most and len(losses) > most:
        print(f"and {len(losses) - most} more kinds of loss", file=sys.stderr)
