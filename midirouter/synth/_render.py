"""Rendering timed events to a sound file, in memory that does not grow with their length."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soundfile
from numpy.typing import NDArray

from midirouter._errors import MidirouterError
from midirouter._files import replacing
from midirouter.dialect._registry import AUTO, SYNTH, installed
from midirouter.midi._song import MOST_PORTS, Song
from midirouter.neutral._events import Event
from midirouter.offline._perform import perform_song
from midirouter.synth._engine import Engine
from midirouter.synth._tape import LONGEST_TAIL_S, Reel, Tape
from midirouter.synth.audio._wav import MOST_WAV_BYTES
from midirouter.synth.live._standing import releases

Write: TypeAlias = Callable[[NDArray[np.float32]], object]

_SUBTYPES = {16: "PCM_16", 24: "PCM_24"}


def song_events(song: Song, model: str | None = None) -> Iterator[tuple[float, int, Event]]:
    """The song as it was written, or translated for a model and played as that would."""
    if model is not None:
        model = installed().resolve(model, also=(AUTO, SYNTH))
    return perform_song(song, None if model in (AUTO, SYNTH) else model)


def render(
    engine: Engine, events: Iterable[tuple[float, int, Event]], end_s: float, write: Write
) -> None:
    """Plays (seconds, port, event)s, lets go of what is held at `end_s`, and adds the tail."""
    device = engine.open_device()
    rate, frame = engine.rate, 0
    with Reel(engine, write) as reel:
        for seconds, port, event in events:
            frame = round(seconds * rate)
            reel.advance(frame)
            device.play(event, port, frame)
        frame = max(frame, round(end_s * rate))
        reel.advance(frame)
    for port in range(MOST_PORTS):
        for message in releases():
            device.play(message, port, frame)
    Tape(engine, write).finish(frame)


def longest_wav_s(rate: int, bits: int) -> float:
    return MOST_WAV_BYTES / (rate * 2 * bits / 8) - LONGEST_TAIL_S - 1


@contextmanager
def sound_file(path: Path, kind: str, rate: int, bits: int) -> Iterator[Write]:
    """`path` appears only once it is whole. `kind` is "WAV" or "FLAC"."""
    with replacing(path) as scratch:
        try:
            raw = scratch.open("wb", buffering=0)
        except OSError as error:
            raise MidirouterError(f"cannot write {path}: {error.strerror}") from None
        try:
            with raw, _open(raw.fileno(), kind, rate, bits) as file:
                yield lambda block: file.write(_spent_as_pcm16(block) if bits == 16 else block)
        except soundfile.LibsndfileError as error:
            reason = error.error_string.replace("System error.", "the disk may be full")
            raise MidirouterError(f"cannot write {path}: {reason}") from None


def _spent_as_pcm16(block: NDArray[np.float32]) -> NDArray[np.int16]:
    """Works in place. The limiter has left nothing to clip."""
    block *= np.float32(32767)
    return np.rint(block, out=block).astype(np.int16)


def _open(descriptor: int, kind: str, rate: int, bits: int) -> soundfile.SoundFile:
    return soundfile.SoundFile(descriptor, "w", rate, 2, _SUBTYPES[bits], None, kind, closefd=False)


@contextmanager
def progress_bar(write: Write, total_s: float, rate: int, is_wanted: bool) -> Iterator[Write]:
    """Counts what passes through to `write`, if there is a terminal to show it on."""
    if not (is_wanted and sys.stderr.isatty()):
        yield write
        return
    from tqdm import tqdm

    waiting = "starting the synth (the first time, it is compiled: some 20 s)"
    with tqdm(total=total_s or 1, bar_format=waiting) as bar:

        def write_and_show(block: NDArray[np.float32]) -> None:
            write(block)
            if bar.bar_format == waiting:
                bar.bar_format = "{percentage:3.0f}% |{bar}| {n:.0f} of {total:.0f} s, {remaining}"
                bar.reset()
            bar.update(min(len(block) / rate, bar.total - bar.n))

        yield write_and_show
