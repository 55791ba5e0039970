"""The daemon's synth on the kernel's loopback sound card. See in_vm.py."""

import os
import signal
import subprocess
import time

import numpy as np

from tests.support import audio, tone
from tests.support.daemon import Daemon, wait_until

# A load that an emulated processor can carry, and 1.5 s of buffer.
RATE, PERIOD = 8000, 4096
# A card is opened through ALSA's mixer, whose own period counts: 21 ms unless it is set here.
ASOUNDRC = f"""
defaults.pcm.dmix.rate {RATE}
defaults.dmix.Loopback.period_size {PERIOD}
defaults.dmix.Loopback.periods 4
"""
NOTE_S = 4
# Left out at each end of the note, for its attack and release.
EDGE_S = 0.1


def record_a_note(keys, path):
    """From silence to silence."""
    form = ["-t", "raw", "-f", "S16_LE", "-r", str(RATE), "-c", "2", "--buffer-size", "32768"]
    recorder = subprocess.Popen(["arecord", "-q", "-D", "plughw:Loopback,1", *form, path])

    def recorded():
        data = path.read_bytes() if path.exists() else b""
        return np.frombuffer(data[: len(data) // 4 * 4], "<i2").reshape(-1, 2) / 32768

    def await_silence():
        wait_until(lambda: len(sound := recorded()) > RATE and audio.peak_db(sound[-RATE:]) < -70)

    try:
        await_silence()
        start = len(recorded())
        keys.send("90 45 7F")
        struck = time.monotonic()
        time.sleep(NOTE_S)
        keys.send("80 45 00")
        held_s = time.monotonic() - struck
        wait_until(lambda: recorded()[start:].any(), "the note")
        await_silence()
    finally:
        recorder.kill()
        recorder.wait()
    return recorded()[start:], held_s


def check_a_whole_note_plays_on_a_card_also_after_a_drop_out(folder):
    config = tone.config(folder, "LOOPBACK", f"rate = {RATE}\nperiod = {PERIOD}")
    (folder / ".asoundrc").write_text(ASOUNDRC)
    with Daemon(folder, config, env={"HOME": str(folder)}) as run:
        keys = run.connect("keys")
        keys.send(f"{tone.PLAY} 80 45 00")
        tone.await_playing(run)
        finding = ["pgrep", "-P", str(run.process.pid), "-f", "synth.live"]
        synth = int(subprocess.check_output(finding))
        os.kill(synth, signal.SIGSTOP)
        time.sleep(4 * PERIOD / RATE)  # The card runs dry, and must recover.
        os.kill(synth, signal.SIGCONT)
        sound, held_s = record_a_note(keys, folder / "card.raw")
        figures = tone.figures(run)
    loud = np.flatnonzero(np.abs(sound[:, 0]) > np.abs(sound).max() / 2)
    edge = round(EDGE_S * RATE)
    left, right = sound[loud[0] + edge : loud[-1] - edge].T
    length_s, levels = (loud[-1] - loud[0]) / RATE, audio.contour_db(left, 0.05, RATE)
    print(f"{length_s:.2f} s of {held_s:.2f}, {levels.min():.2f} to {levels.max():.2f} dB", figures)
    assert figures["restarts"] == 0
    assert abs(length_s - held_s) < 2 * PERIOD / RATE
    assert tone.count_gaps(left, rate=RATE) == 0
    assert abs(audio.pitch_hz(left, rate=RATE) - tone.HZ) < 0.1
    assert levels.min() > max(-30, levels.max() - 0.2)
    assert audio.level_db(right) < audio.level_db(left) - 40
