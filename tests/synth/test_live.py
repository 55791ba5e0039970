"""What `render` does with a song's slots and laws, the daemon does too."""

import os
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from midirouter.synth.builtin._writer import Instrument, Preset, Zone, soundfont
from tests.support import dls
from tests.support.audio import (
    between,
    cents,
    contour_db,
    onset_s,
    partial,
    preset,
    read,
    sine_sample,
    write_notes,
)
from tests.support.daemon import Daemon, wait_until
from tests.support.played import GS, choose, rpn
from tests.support.synth import bend, cc, off, on

CONFIG = """
[synth]
soundfont = ["{font}"]
audio = "file:{wav}"

[device.song]
port = "tcp-listen://127.0.0.1:0"

[device.out]
model = "{model}"

[[route]]
from = "song"
to = "out"
"""


@pytest.mark.parametrize(
    ("model", "voice_cents", "has_drum"), [("synth", 30, True), ("sc-55", 0, False)]
)
def test_the_daemon_plays_the_named_slots(tmp_path, font_of, model, voice_cents, has_drum):
    zone = Zone(
        sine_sample(), {"sampleModes": 1, "overridingRootKey": 96, "pan": 500}, keys=(96, 96)
    )
    kit = Preset("kit", 128, 0, [Zone(Instrument("kit", [zone]))])
    voices = preset(program=5, pan=-500), preset(bank=1, program=5, fineTune=30, pan=-500)
    wav = tmp_path / "out.wav"
    config = CONFIG.format(font=font_of(*voices, kit), wav=wav, model=model)
    setup = GS, cc(91, 0), cc(91, 0, 9), *choose(1, 0, 5), b"\xc9\x00", *rpn(0, 48), bend(2048)
    with Daemon(tmp_path, config) as daemon:
        song = daemon.connect("song")
        sent = 0
        for messages, pause_s in (
            ([*setup, on(), on(96, channel=9)], 0.4),
            ([on(), off()], 0.7),
            ([off(), off(96, channel=9)], 0),
        ):
            song.send(b"".join(messages))
            sent += len(messages)
            wait_until(lambda sent=sent: daemon.device("song")["received"] == sent)
            time.sleep(pause_s)
    sound, _ = read(wav)
    sound = between(sound, onset_s(sound), 10)
    assert cents(partial(between(sound[:, 0], 0.1, 0.3))[0], 880) == approx(voice_cents, abs=1)
    assert sound[:, 1].any() == has_drum
    # The repeated note sounds on until its own note-off.
    assert np.count_nonzero(contour_db(sound[:, 0]) > -50) > 90


@pytest.mark.parametrize("model", ["synth", "sc-88"])
def test_play_gives_each_rmid_file_its_own_font_and_no_other(tmp_path, font_of, model):
    notes = [(0, cc(91, 0)), (0, b"\xc0\x00"), (0.1, on()), (0.6, off())]
    smf = write_notes(tmp_path / "3.mid", notes, 1).read_bytes()
    # Longer than one piece on the way to the daemon.
    padding = dls.listed(b"INFO", dls.chunk(b"ICMT", bytes(600_000)))
    fonts = {
        "1.rmi": soundfont([preset(coarseTune=12)]),
        "2.rmi": soundfont([preset(coarseTune=7)]),
        "4.rmi": dls.chunk(b"RIFF", b"sfbk"),
    }
    for name, font in fonts.items():
        font = dls.chunk(b"RIFF", font[8:] + padding)
        (tmp_path / name).write_bytes(dls.chunk(b"RIFF", b"RMID" + dls.chunk(b"data", smf) + font))
    wav = tmp_path / "out.wav"
    (temporary := tmp_path / "temporary").mkdir()
    config = CONFIG.format(font=font_of(), wav=wav, model=model)
    with Daemon(tmp_path, config, env={"TMPDIR": str(temporary)}) as daemon:
        again = tmp_path / "2.rmi", tmp_path / "1.rmi"
        played = daemon.cli("play", tmp_path, *again, "--to", "out")
        opened = map(os.path.realpath, Path(f"/proc/{daemon.process.pid}/fd").iterdir())
        assert sum(path.startswith(str(temporary)) for path in opened) == 2
        assert not list(temporary.iterdir())
    assert (played.returncode, played.stderr.count("without its own font")) == (0, 1)
    sound = read(wav)[0]
    loud = np.abs(sound[: len(sound) // 480 * 480]).reshape(-1, 960).max(axis=1) > 0.01
    starts = np.flatnonzero(np.diff(loud.astype(int), prepend=0) > 0) / 100
    heard = [cents(partial(between(sound, s + 0.05, s + 0.25))[0], 440) for s in starts]
    assert heard == approx([1200, 700, 0, 0, 700, 1200], abs=2)
