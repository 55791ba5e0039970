"""The synth's speed, beside FluidSynth's, TinySoundFont's and TiMidity's in the same run.

    python -m benchmarks.synth [held] [songs] [process] [start] [growth] [jack]

Every synth gets the same MIDI file, font, rate (48 kHz) and polyphony, and one thread, with
reverb and chorus on and cubic interpolation (for TiMidity, its cubic spline). Times are CPU time
unless marked as wall time. A ratio is the peer's time over ours. TinySoundFont, if it is installed,
does less work: see benchmarks/tiny.py. Python programs run with their bytecode cached, as when
they are installed.

held     Sustained programs on 15 channels, with reverb and chorus sends. Each synth renders 1 s
         untimed, then the best of five turns of 1 s counts; the synths take turns. The voices
         sounding at the end are counted. TiMidity has no library, so its time is the difference
         between a 6 s and a 1 s file, and its voices are not counted.
songs    The median song by size of five kinds in ../shared/songs, for its own length, from
         reading the file to samples in memory. Loading the font and the compiled code is left
         out; our translation and preparing of presets is counted. Every synth is asked for
         65,536 frames at a time, as `render` does.
process  The same songs, from starting the program to a finished 16-bit WAV file, in CPU time
         and wall time. Ours uses a second thread; the peers keep their default of one.
start    Wall time of `render` for one short note, and of the live player until a voice sounds;
         then `render` again with an empty cache.
growth   `render` of the largest song, and of ten copies of it end to end: time and peak memory.
         To keep this short, it runs at 8 kHz with 64 voices.
jack     256 voices on a JACK dummy server at 128 frames, while a Python thread spins in the same
         process. An overload is a callback whose own CPU time exceeds its period; an overrun also
         counts time lost to other work on the machine.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.tiny import TinySoundFont, tinysoundfont
from midirouter._log import configure_logging
from midirouter.midi._song import Song
from midirouter.midi._song_file import read_song, write_song
from midirouter.neutral._player import SynthSettings
from midirouter.synth._engine import Engine
from midirouter.synth._player import open_player
from midirouter.synth._render import song_events
from midirouter.synth.audio._jack import JackStream
from tests.support.audio import RATE, level_db, write_notes
from tests.support.fluidsynth import FluidSynth
from tests.support.jack import jack_server
from tests.support.shared import SHARED, songs

FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
# Organs, strings, choir, brass and reeds: none dies away while held.
SUSTAINED = (16, 19, 20, 21, 40, 42, 48, 49, 52, 56, 57, 61, 65, 68, 71)
CHANNELS = [channel for channel in range(16) if channel != 9]
KINDS = ("gm", "gm2", "gs", "piano", "xg")
BLOCK = 65536
BLOCKS_A_TURN = 8
NAN = float("nan")
PROCESS_TIMES = "ours {:.2f} s (wall {:.2f}), FluidSynth {:.2f} s (wall {:.2f}), TiMidity {:.2f} s"
# A child inherits its parent's peak, so a small parent has to do the measuring.
PEAK_MEMORY = """
import pathlib, resource, subprocess, sys
subprocess.run(sys.argv[2:], check=True)
pathlib.Path(sys.argv[1]).write_text(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
"""


def timed(function, *arguments):
    began = time.thread_time()
    function(*arguments)
    return time.thread_time() - began


def run(command, **environment):
    """The CPU time and wall time of a program and its children."""
    began = time.monotonic()
    child = subprocess.Popen(
        [str(word) for word in command],
        env={**os.environ, **environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = status
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, time.monotonic() - began


class Benchmark:
    def __init__(self, options, folder):
        self.font, self.options, self.folder = options.font, options, folder
        self.wav = folder / "out.wav"
        self.note = write_notes(folder / "note.mid", [(0, b"\x90\x3c\x64")], 0.1)
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")

    def ours(self, song):
        return [
            sys.executable,
            "-m",
            "midirouter",
            "render",
            song,
            self.wav,
            "--soundfont",
            self.font,
        ]

    def fluidsynth(self, song):
        return ["fluidsynth", "-niq", "-r", RATE, "-O", "s16", "-F", self.wav, self.font, song]

    def timidity_s(self, song, polyphony=256):
        if self.options.quick or not shutil.which("timidity"):
            return NAN
        config = self.folder / "timidity.cfg"
        config.write_text(f'soundfont "{self.font}"\n')
        options = ["-idqq", "-EFresamp=c", "--no-polyphony-reduction", "--preserve-silence"]
        shape = ["-s", RATE, "-p", polyphony, "-Ow", "-o", self.wav]
        return run(["timidity", "-c", config, *options, *shape, song])[0]

    def chord(self, voices, seconds):
        """A file that holds the fewest notes with which this many voices sound."""
        setup = [
            (0, bytes(message))
            for channel, program in zip(CHANNELS, SUSTAINED, strict=True)
            for message in (
                [0xC0 | channel, program],
                [0xB0 | channel, 7, 40],
                [0xB0 | channel, 91, 40],
                [0xB0 | channel, 93, 20],
            )
        ]
        keys = sorted(range(30, 97), key=lambda key: key * 29 % 67)
        notes = [(0, bytes([0x90 | channel, key, 100])) for key in keys for channel in CHANNELS]
        path = self.folder / f"chord-{voices}-{seconds}.mid"
        write_notes(path, setup, 1)
        engine, device = self.playing(path, 4096)
        block = np.zeros((64, 2), np.float32)
        count = 0
        while engine.figures().voices < voices:
            device.play(notes[count][1])
            engine.render(block)
            count += 1
        ends = [(seconds, bytes([0xB0 | channel, 120, 0])) for channel in CHANNELS]
        return write_notes(path, setup + notes[:count] + ends, seconds)

    def playing(self, path, polyphony):
        """An engine that has been told the first instant of a song."""
        engine = Engine([self.font], RATE, polyphony)
        device = engine.open_device()
        for seconds, port, event in song_events(read_song(path)):
            if seconds == 0:
                device.play(event, port)
        return engine, device

    def held(self):
        for voices in (256, 1024):
            path = self.chord(voices, 60)
            engine, _ = self.playing(path, voices)
            blocks = [np.zeros((RATE, 2), np.float32) for _ in range(2)]
            with FluidSynth(self.font, path, RATE, voices) as fluid:
                turns = [
                    (timed(engine.render, blocks[0]), timed(fluid.render, blocks[1]))
                    for _ in range(6)
                ]
                counts = engine.figures().voices, fluid.voices
            ours, theirs = np.min(turns[1:], axis=0)
            assert min(counts) > 0.95 * voices, f"only {counts} voices sound"
            assert min(map(level_db, blocks)) > -60, "a synth is silent"
            long, short = (self.timidity_s(self.chord(voices, s), voices) for s in (6, 1))
            timidity = (long - short) / 5
            tiny = self.tiny_turns(path, voices, RATE, 4)
            tiny = min(tiny[1:]) if tiny else NAN
            print(
                f"held {voices:4}: ours {ours * 1000:.0f} ms a second ({counts[0]} voices, "
                f"{ours / counts[0] / RATE * 1e9:.2f} ns a voice and frame), "
                f"FluidSynth {theirs * 1000:.0f} ms ({counts[1]} voices), "
                f"ratio {theirs / ours:.2f}; "
                f"TinySoundFont {tiny * 1000:.0f} ms, ratio {tiny / ours:.2f}; "
                f"TiMidity {timidity * 1000:.0f} ms, ratio {timidity / ours:.2f}"
            )

    def tiny_turns(self, path, polyphony, frames, turns):
        if self.options.quick or not tinysoundfont:
            return []
        tiny = TinySoundFont(self.font, read_song(path).messages(), RATE, polyphony)
        block, times, loudest = np.zeros((frames, 2), np.float32), [], 0
        for _ in range(turns):
            times.append(timed(tiny.render, block))
            loudest = max(loudest, block.max())
        assert loudest > 0.001, "TinySoundFont is silent"
        return times

    def chosen_songs(self):
        if self.options.song:
            return self.options.song
        assert songs(), f"there are no songs in {SHARED}; name some with --song"
        by_size = [sorted(songs(kind), key=lambda path: path.stat().st_size) for kind in KINDS]
        return [paths[len(paths) // 2] for paths in by_size]

    def songs(self):
        totals = np.zeros(3)
        Engine([self.font], RATE).open_device()  # Loads the compiled code.
        for path in self.chosen_songs():
            frames = round(read_song(path).duration_s * RATE)
            list(song_events(read_song(path)))  # The plugins read their tables: start-up.
            (ours, theirs), (our_voices, their_voices) = self.song_in_turns(path, frames)
            tiny = sum(self.tiny_turns(path, 256, BLOCK, frames // BLOCK)) or NAN
            totals += ours, theirs, tiny
            print(
                f"song {path.parent.name}/{path.stem[:24]} ({frames / RATE:.0f} s): "
                f"ours {ours:.2f} s ({our_voices:.0f} voices on average), "
                f"FluidSynth {theirs:.2f} s ({their_voices:.0f}), ratio {theirs / ours:.2f}; "
                f"TinySoundFont {tiny:.2f} s, ratio {tiny / ours:.2f}"
            )
        fluid, tiny = totals[1:] / totals[0]
        print(f"songs together: ratio {fluid:.2f} to FluidSynth, {tiny:.2f} to TinySoundFont")

    def song_in_turns(self, path, frames):
        """Our time and FluidSynth's, and the voices of each. Turns even out a changing machine."""
        engine, block = Engine([self.font], RATE), np.zeros((BLOCK, 2), np.float32)
        our_voices, their_voices, their_times = [], [], []
        with FluidSynth(self.font, path) as fluid:

            def catch_up():
                while len(their_voices) < len(our_voices):
                    their_times.append(timed(fluid.render, block))
                    their_voices.append(fluid.voices)

            def render_until(frame):
                while engine.frame + BLOCK <= frame:
                    engine.render(block)
                    our_voices.append(engine.figures().voices)
                    if len(our_voices) % BLOCKS_A_TURN == 0:
                        catch_up()

            began = time.thread_time()
            device, due = engine.open_device(), BLOCK
            for seconds, port, event in song_events(read_song(path)):
                frame = round(seconds * RATE)
                if frame >= due:
                    render_until(frame)
                    due = engine.frame + BLOCK
                device.play(event, port, frame)
            render_until(frames)
            catch_up()
            both, theirs = time.thread_time() - began, sum(their_times)
        return (both - theirs, theirs), (np.mean(our_voices), np.mean(their_voices))

    def process(self):
        totals = np.zeros(5)
        run(self.ours(self.note))
        for path in self.chosen_songs():
            times = *run(self.ours(path)), *run(self.fluidsynth(path)), self.timidity_s(path)
            totals += times
            print(f"process {path.parent.name}/{path.stem[:24]}:", PROCESS_TIMES.format(*times))
        ours, our_wall, fluid, fluid_wall, timidity = totals
        print("processes together:", PROCESS_TIMES.format(*totals))
        print(
            f"ratio to FluidSynth {fluid / ours:.2f} (wall {fluid_wall / our_wall:.2f}), "
            f"to TiMidity {timidity / ours:.2f}"
        )

    def start(self):
        note = self.note
        ours, theirs = (
            min(run(command(note))[1] for _ in range(3)) for command in (self.ours, self.fluidsynth)
        )
        live = min(self.live_start_s() for _ in range(3))
        print(
            f"warm start, wall: render {ours:.2f} s, live {live:.2f} s, FluidSynth {theirs:.2f} s"
        )
        cpu, wall = run(self.ours(note), CACHE_DIRECTORY=str(self.folder / "empty"))
        print(f"cold start: {wall:.1f} s wall, {cpu:.1f} s CPU")

    def live_start_s(self):
        """An upper bound: the player gives its figures four times a second."""
        began = time.monotonic()
        player = open_player(SynthSettings((self.font,), "null"))
        player.play(b"\x90\x3c\x64")
        while not player.status()["voices"]:
            assert player.status()["state"] != "failed", player.status()
            time.sleep(0.005)
        taken = time.monotonic() - began
        player.close()
        return taken

    def growth(self):
        song = read_song(max(self.options.song or songs(), key=lambda path: path.stat().st_size))
        length = max(track[-1][0] for track in song.tracks if track)
        figures = []
        for copies in (1, 10):
            tracks = [
                [
                    (tick + copy * length, data)
                    for copy in range(copies)
                    for tick, data in track
                    if data != b"\xff\x2f"
                ]
                for track in song.tracks
            ]
            path = self.folder / "long.mid"
            write_song(Song(tracks, song.division), path)
            command = [*self.ours(path), "--rate", 8000, "--polyphony", 64]
            report = self.folder / "memory"
            cpu, _ = run([sys.executable, "-c", PEAK_MEMORY, report, *command])
            memory = int(report.read_text()) / 1024
            figures.append(cpu)
            size = self.wav.stat().st_size / 2**20
            print(f"growth x{copies}: {cpu:.1f} s, {memory:.0f} MB of memory, {size:.0f} MB of WAV")
        print(f"ten times the song takes {figures[1] / figures[0]:.1f} times as long")

    def jack(self):
        seconds = self.options.jack_seconds
        engine, _ = self.playing(self.chord(256, seconds), 256)
        done = threading.Event()

        def spin():
            while not done.is_set():
                pass

        with jack_server(period=128):
            stream = JackStream()
            stream.start(engine)
            threading.Thread(target=spin).start()
            try:
                time.sleep(seconds)
            finally:
                done.set()
            figures, voices = stream.figures(), engine.figures().voices
            stream.close()
        print(
            f"jack: {stream.callbacks} of {seconds * RATE // 128} callbacks, {voices} voices, "
            f"load {figures['load']:.0%}, longest {figures['longest_ms']:.2f} ms of "
            f"{figures['period'] / RATE * 1000:.2f}, {figures['overloads']} overloads, "
            f"{figures['overruns']} overruns"
        )


PARTS = ("held", "songs", "process", "start", "growth", "jack")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--font", type=Path, default=FONT)
    parser.add_argument("--song", type=Path, action="append", help="instead of the usual songs")
    parser.add_argument("--quick", action="store_true", help="with no peer but FluidSynth")
    parser.add_argument("--jack-seconds", type=int, default=60)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    configure_logging("warning")
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{platform.machine()}, {os.cpu_count()} cores, {options.font.name}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(options, Path(folder))
        for part in options.parts or PARTS:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
