"""`midirouter convert`: a song or a dump, rewritten for another model."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from midirouter._errors import MidirouterError, UsageError
from midirouter._files import replacing
from midirouter._text import printable
from midirouter.cli import _batch as batch
from midirouter.cli._command import Commands, add_command, add_json_option

if TYPE_CHECKING:
    from midirouter.midi._song import Song
    from midirouter.offline._report import Report

_CONVERTIBLE = (*batch.SONG_SUFFIXES, ".syx", ".sty")


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "convert",
        _convert,
        "rewrite a MIDI or .syx file for another model, and say what was lost",
        "midirouter convert song-gs.mid song-xg.mid --to mu50",
    )
    parser.add_argument(
        "inputs", metavar="IN", nargs="+", type=Path, help="MIDI or .syx files, or folders of them"
    )
    parser.add_argument("output", metavar="OUT", help="a MIDI or .syx file, or a folder")
    parser.add_argument(
        "--to", dest="target", metavar="MODEL", required=True, help="see `midirouter models`"
    )
    parser.add_argument(
        "--from",
        dest="source",
        metavar="MODEL",
        default="auto",
        help="the model that IN was made for (default: found from its messages)",
    )
    parser.add_argument("--report", metavar="FILE.json", type=Path, help="also save the report")
    batch.add_jobs_option(parser)
    add_json_option(parser)


def _check_paths(job: batch.Job, report: Path | None) -> None:
    paths = {"IN": job.source, "OUT": job.destination, "--report": report}
    given = [(role, path) for role, path in paths.items() if path is not None]
    for (first_role, first), (second_role, second) in combinations(given, 2):
        is_device = os.path.exists(second) and not os.path.isfile(second)
        if os.path.realpath(first) == os.path.realpath(second) and not is_device:
            raise UsageError(f"{second} is both {first_role} and {second_role}; name another file")


def _check_writable(path: Path | None) -> None:
    if path and path.is_dir():
        raise UsageError(f"{path} is a folder; name a file")
    if path and not path.parent.is_dir():
        raise MidirouterError(f"cannot write {path}: there is no folder {path.parent}")


def _convert(options: argparse.Namespace) -> int:
    from midirouter.dialect._registry import AUTO, RAW, SYNTH, installed

    if options.target.lower() == AUTO:
        raise UsageError("--to needs a model, not auto; `midirouter models` lists them")
    target = installed().resolve(options.target, also=(RAW, SYNTH))
    source = installed().resolve(options.source)
    is_batch = batch.is_batch(options.inputs, options.output)
    return (_convert_many if is_batch else _convert_one)(options, target, source)


def _converted(job: batch.Job, target: str, source: str) -> "tuple[Song, Report]":
    from midirouter.dialect._registry import AUTO, RAW, SYNTH
    from midirouter.midi._song_file import is_dump_name, is_rmid_name, read_song
    from midirouter.offline._song_conversion import convert_song

    gc.set_threshold(100_000)  # A song's cues are all kept, so the usual searches find nothing.
    song, report = convert_song(
        read_song(job.source),
        RAW if target == SYNTH else target,  # The synth reads every dialect as it is.
        AUTO if source == SYNTH else source,
        is_dump_name(job.destination),
    )
    report.target = target
    if song.bank and not is_rmid_name(job.destination):
        report.warnings.append("its sound bank is left out; name OUT .rmi to keep it")
    elif song.bank and target not in (RAW, SYNTH, source):
        report.warnings.append("its sound bank is kept, but still has the old bank numbers")
    return song, report


def _convert_one(options: argparse.Namespace, target: str, source: str) -> int:
    from midirouter.midi._song_file import write_song

    job = batch.Job(options.inputs[0], Path(options.output))
    _check_paths(job, options.report)
    _check_writable(job.destination)
    _check_writable(options.report)
    song, report = _converted(job, target, source)
    document = json.dumps(report.as_json(), indent=2)
    with _saving(document, options.report):  # The report is kept only if the song is written.
        write_song(song, job.destination)
    _warn(job, report)
    print(document if options.json else "\n".join(report.lines()))
    return 0


def _write_converted(job: batch.Job, target: str, source: str) -> "Report":
    from midirouter.midi._song_file import write_song

    song, report = _converted(job, target, source)
    write_song(song, job.destination)
    return report


def _convert_many(options: argparse.Namespace, target: str, source: str) -> int:
    jobs = batch.plan_jobs(options.inputs, Path(options.output), wanted=_CONVERTIBLE)
    for job in jobs:
        _check_paths(job, options.report)
    Path(options.output).mkdir(parents=True, exist_ok=True)
    _check_writable(options.report)
    files: list[dict[str, object]] = []
    work = partial(_write_converted, target=target, source=source)
    for job, report in batch.run_jobs(jobs, work, options.jobs):
        if isinstance(report, MidirouterError):
            files.append({"input": str(job.source), "error": str(report)})
            continue
        files.append({"input": str(job.source), "output": str(job.destination), **report.as_json()})
        _warn(job, report)
        if not options.json:
            print(printable(f"{job.source}: {next(report.lines())}"), flush=True)
    failed = sum("error" in entry for entry in files)
    document = json.dumps(
        {"converted": len(files) - failed, "failed": failed, "files": files}, indent=2
    )
    with _saving(document, options.report):
        print(document if options.json else f"{len(files) - failed} converted, {failed} failed")
    return int(failed > 0)


@contextmanager
def _saving(document: str, path: Path | None) -> Iterator[None]:
    with ExitStack() as unfinished:
        try:
            if path:
                unfinished.enter_context(replacing(path)).write_text(document + "\n")
        except OSError as error:
            raise MidirouterError(f"cannot write {path}: {error.strerror}") from None
        yield


def _warn(job: batch.Job, report: "Report") -> None:
    for warning in report.warnings:
        print(printable(f"midirouter: warning: {job.source}: {warning}"), file=sys.stderr)
