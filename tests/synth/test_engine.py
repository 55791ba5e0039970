"""Timing, smoothness, stealing, the limiter, the ring, and several devices."""

import ctypes
import random
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from pytest import approx

from midirouter._errors import MidirouterError
from midirouter.neutral._effects import Effect
from midirouter.neutral._events import (
    DrumParameter,
    EffectType,
    KeyTuning,
    MasterParameter,
    Reset,
    Voice,
)
from midirouter.neutral._parameters import (
    DRUM_PARAMETERS,
    MASTER_PARAMETERS,
    PART_PARAMETERS,
    RANDOM_PAN,
)
from midirouter.neutral._player import MOST_DEVICES
from midirouter.neutral._sounds import DrumKey, Sound
from midirouter.synth import _queue
from midirouter.synth._engine import Engine
from midirouter.synth._state import RING_BYTES
from midirouter.synth.builtin._writer import Sample
from tests.support.audio import (
    RATE,
    between,
    key_hz,
    level_db,
    onset_s,
    partial,
    preset,
    sine_sample,
    spectrum_db,
)
from tests.support.synth import (
    bend,
    cc,
    cents_at,
    off,
    on,
    part,
    pitch_track,
    play,
    render,
    roughness,
    started,
)

MORE_THAN_THE_RING_HOLDS = RING_BYTES // 40


@pytest.mark.parametrize("frame", [0, 1, 63, 64, 1001])
def test_a_note_starts_at_its_exact_frame(noise, frame):
    sound = play(noise, (frame / RATE, on()), seconds=0.05)
    assert np.flatnonzero(sound[:, 0])[0] == frame


@pytest.mark.parametrize(
    "event", [off(), bend(4000), part("volume", 9), MasterParameter("pan", 99)]
)
def test_a_change_starts_at_its_exact_frame(sine, event):
    difference = play(sine, on(), (1030 / RATE, event)) - play(sine, on())
    assert np.flatnonzero(abs(difference[:, 0]) > 1e-6)[0] in (1030, 1031)


@pytest.mark.parametrize("frame", [4800, 4827, 4863])
@pytest.mark.parametrize(
    "event",
    [
        *(off(), cc(120, 0), cc(11, 0), Reset("test"), MasterParameter("volume", 0)),
        *(part("pan", 0), part("dry_level", 0), part("insert1", 1), part("master_eq", 0)),
        *(part("cutoff", -64), part("resonance", 63), part("highpass", 63)),
        *(part("eq_bass", -12), part("eq_treble", 12), part("pressure.amplitude", -100)),
    ],
    ids=str,
)
def test_no_change_clicks(sine, event, frame):
    sound = play(sine, b"\xd0\x7f", on(), (frame / RATE, event), seconds=0.2)
    assert roughness(between(sound, 0.05, 0.2)) < 0.025


@pytest.mark.parametrize("length", [2, 3, 61, 700])
@pytest.mark.parametrize("key", [50, 69, 83, 115, 127])
def test_a_loop_sounds_as_if_it_were_written_out(font_of, length, key):
    start, turn = np.split(np.random.default_rng(length).uniform(-0.5, 0.5, 9 + length), [9])
    looped = Sample("looped", np.concatenate([start, turn, -turn]), RATE, 69, (9, 9 + length))
    long = Sample("long", np.concatenate([start, np.resize(turn, 40000)]), RATE, 69)
    sounds = [
        play(font_of(sample=sample, sampleModes=mode), on(key), seconds=0.025)
        for sample, mode in ((looped, 1), (long, 0))
    ]
    assert level_db(sounds[1]) > -60
    assert sounds[0] == approx(sounds[1], abs=1e-6)


@pytest.mark.parametrize("semitones", [46, 47, 58])  # On each side of the fastest plain reading.
def test_a_sample_far_above_its_root_is_still_a_pure_tone(font_of, semitones):
    wave = Sample("slow", 0.5 * np.sin(np.arange(9600) * np.pi / 480), RATE, 60, (960, 8640))
    sound = between(play(font_of(sample=wave), on(60 + semitones)), 0.1, 0.5)
    hz, levels = spectrum_db(sound)
    assert partial(sound)[0] == approx(50 * 2 ** (semitones / 12), rel=1e-5)
    assert levels[abs(hz - partial(sound)[0]) > 30].max() < levels.max() - 85


@pytest.mark.parametrize(
    ("generators", "within_db"),
    [
        ({"decayVolEnv": 0, "sustainVolEnv": 200, "releaseVolEnv": -1200}, -70),
        ({"modEnvToFilterFc": 2400, "initialFilterFc": 6000, "decayModEnv": 1200}, -70),
        ({"modEnvToFilterFc": 9600, "initialFilterFc": 6000, "decayModEnv": -1200}, -70),
        ({"modLfoToFilterFc": 6000, "initialFilterFc": 5000, "freqModLFO": -600}, -70),
        ({"modLfoToVolume": 60, "freqModLFO": -600, "delayModLFO": -3000}, -70),
        ({"vibLfoToPitch": 50, "freqVibLFO": -600, "delayVibLFO": -3000}, -45),
        ({"modEnvToPitch": 200, "decayModEnv": -2400, "releaseModEnv": -2400}, -45),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_calm_voice_sounds_as_one_that_is_moved_in_every_block(font_of, generators, within_db):
    font, notes = font_of(sustainModEnv=1000, **generators), [(0, on()), (0.4012, off())]
    nudges = [(frame / RATE, cc(3, frame % 128)) for frame in range(0, RATE // 2, 64)]
    calm, moved = play(font, *notes), play(font, *sorted(notes + nudges))
    assert level_db(calm - moved) < level_db(moved) + within_db
    assert level_db(between(calm - moved, 0.45, 0.5)) < level_db(moved) + within_db


@pytest.mark.parametrize("depth", [5, 20, 80])
def test_a_calm_vibrato_keeps_within_its_step(font_of, depth):
    times, cents = pitch_track(play(font_of(vibLfoToPitch=depth, freqVibLFO=-1200), on())[1000:])
    cycles = (times + 1000 / RATE) * 4.088 + 0.25
    assert cents == approx(depth * (1 - 4 * abs(cycles % 1 - 0.5)), abs=1.6)


@pytest.mark.parametrize("bits", [16, 24])
def test_a_voice_below_the_lowest_bit_is_left_out_and_comes_back_in_step(sine, bits):
    faint = play(sine, on(), (0.1, cc(11, 1)), (0.3, cc(11, 127)), bits=bits)
    whole = play(sine, on(), bits=bits)
    quietest = abs(between(faint, 0.15, 0.3)).max()
    assert quietest == (0 if bits == 16 else approx(abs(whole).max() / 127**2, rel=0.01))
    assert between(faint, 0.32, 0.5) == approx(between(whole, 0.32, 0.5), abs=1e-6)


def test_a_quiet_stretch_of_a_sample_is_not_taken_for_its_end(font_of):
    wave = np.concatenate([np.zeros(9000), sine_sample().data, np.zeros(9000)])
    sound = play(font_of(sample=Sample("late", wave, RATE, 69), sampleModes=0), on())
    assert onset_s(sound) == approx(9000 / RATE, abs=0.001)


@pytest.mark.parametrize("seed", range(3))
def test_voices_that_come_and_go_leave_each_other_alone(font_of, seed):
    """They take over each other's lanes. Each sounds as it does when all the others are muted."""
    rng, font = random.Random(seed), font_of(initialFilterFc=7000, initialFilterQ=100)
    events = []
    for key in range(30, 100):
        start, channel = rng.randrange(150) / 750, key % 3
        events += [
            (start, on(key, 40, channel)),
            (start + rng.randrange(150) / 750, off(key, 0, channel)),
        ]
    setup = [cc(91, 0, 2), cc(10, 20, 1), part("master_eq", 0, 1)]
    apart = [[e for e in sorted(events) if e[1][0] % 16 == channel] for channel in range(3)]
    sounds = [play(font, *setup, *notes, bits=24) for notes in (sorted(events), *apart)]
    assert level_db(sounds[0] - sum(sounds[1:])) < level_db(sounds[0]) - 70


def test_stealing_does_not_click_and_keeps_to_the_polyphony(sine):
    engine = started(sine, *((n * 0.0313, on(60 + n)) for n in range(12)), polyphony=2)
    assert roughness(render(engine, 0.5)) < 0.025
    assert engine.figures()[:3] == (2, 2, 10)


def is_heard(sound, key):
    return partial(between(sound, 0.3, 0.5), key_hz(key), 10)[1] > -70


def test_the_least_missed_voice_is_stolen(font_of):
    notes = on(50), on(60, 40), on(70), (0.05, off(70)), (0.1, on(80)), (0.15, on(90))
    sound = play(font_of(releaseVolEnv=2400), *notes, polyphony=3)
    assert [key for key in (50, 60, 70, 80, 90) if is_heard(sound, key)] == [50, 80, 90]


@pytest.mark.parametrize("reserve", [0, 1])
def test_a_voice_reserve_protects_a_quiet_part(sine, reserve):
    loud = [(0.1, on(80 + n, channel=1)) for n in range(4)]
    sound = play(sine, part("voice_reserve", reserve), on(60, 40), *loud, polyphony=2)
    assert is_heard(sound, 60) == bool(reserve)


def test_4096_voices_sound_and_end(sine):
    notes = [on(n % 128, 9, n % 7) for n in range(4100)]
    engine = started(sine, *notes, *((0.02, cc(123, 0, n)) for n in range(7)), polyphony=4096)
    render(engine, 0.02)
    assert engine.figures()[:3] == (4096, 4096, 4)
    render(engine, 0.05)
    assert engine.figures().voices == 0


def test_the_limiter_keeps_a_loud_tone_clean_and_then_recovers(sine):
    notes = on(), (0.5, off()), (0.6, on(velocity=20))
    sound = play(sine, *notes, seconds=2, gain_db=36)
    assert 0.8 < abs(sound).max() < 1
    hz, levels = spectrum_db(between(sound, 0.1, 0.5))
    assert levels[abs(hz - 440) > 30].max() < -60
    unlimited = level_db(play(sine, *notes, seconds=2)[-RATE // 10 :]) + 36
    assert level_db(sound[-RATE // 10 :]) == approx(unlimited, abs=0.01)


def test_the_aux_send_reaches_its_effect_from_parts_and_drums(font_of):
    font = font_of(preset(bank=128))
    kit = Voice(0, Sound("", 0, kit=True, keys={69: DrumKey("", "", (0, 69))}))
    setup = kit, EffectType("aux", Effect("", "chorus")), part("dry_level", 0)
    full = level_db(play(font, *setup, part("aux_send", 127), on()))
    halved = part("aux_send", 64), DrumParameter(0, 69, "aux_send", 64)
    assert level_db(play(font, *setup, *halved, on())) - full == approx(-11.9, abs=0.05)


def random_events(seed, count):
    rng = random.Random(seed)

    def parameter(table):
        name = rng.choice(list(table))
        low, high = table[name][1:3]
        return name, rng.choice([low, high, rng.uniform(low, high), 1e30, float("nan")])

    makers = [
        *[lambda: on(rng.randrange(128), rng.randrange(128), rng.choice([0, 9]))] * 8,
        *[lambda: cc(rng.randrange(128), rng.randrange(128), rng.choice([0, 9]))] * 3,
        *[lambda: part(*parameter(PART_PARAMETERS), rng.choice([0, 0, 9, -1, 64]))] * 4,
        lambda: rng.randbytes(rng.randrange(5)),
        lambda: DrumParameter(9, rng.randrange(-1, 130), *parameter(DRUM_PARAMETERS)),
        lambda: MasterParameter(*parameter(MASTER_PARAMETERS)),
        lambda: KeyTuning(0, tuple(rng.uniform(-2e4, 2e4) for _ in range(rng.randrange(140)))),
        lambda: Voice(0, Sound("", rng.randrange(128), rng.random() < 0.2, traits=("octave",))),
    ]
    return [(n / 4001, rng.choice(makers)()) for n in range(count)]


@pytest.mark.parametrize("seed", range(6))
def test_any_events_give_bounded_sound_and_the_same_bytes_in_any_block_size(font_of, seed):
    font = font_of(preset(), preset(bank=128))
    events = random_events(seed, 2000)
    whole = play(font, *events, seconds=0.512, polyphony=24)
    assert 0 < abs(whole).max() < 1
    engine = started(font, *events, (0.6, Reset("test")), polyphony=24)
    pieces = [render(engine, frames / RATE) for frames in (64, 8192, 128, 16192)]
    assert np.concatenate(pieces).tobytes() == whole.tobytes()
    render(engine, 0.2)
    assert engine.figures().voices == 0


def test_silence_after_a_sound_holds_no_denormal_numbers(font_of):
    font = font_of(sampleModes=0, initialFilterFc=4000, initialFilterQ=200)
    sound = abs(play(font, part("highpass", 9), on(), (0.01, cc(11, 0)), seconds=1))
    assert sound[sound > 0].min() > np.finfo(np.float32).tiny


def test_a_full_ring_loses_nothing_and_keeps_time(sine):
    flood = [cc(2, n % 128) for n in range(MORE_THAN_THE_RING_HOLDS)]
    notes = (0.101, on()), (0.303, off())
    assert np.array_equal(play(sine, *flood, *notes), play(sine, *notes))


def test_past_the_limit_only_new_notes_are_dropped(sine, monkeypatch):
    monkeypatch.setattr(_queue, "MOST_WAITING_BYTES", 1000)
    flood = [cc(2, n % 128) for n in range(MORE_THAN_THE_RING_HOLDS)]
    engine = started(sine, on(), *flood, on(70), (0.1, off()))
    assert render(engine, 0.2).any()
    assert (engine.figures().voices, engine.figures().ring_drops) == (0, 1)


def test_a_callback_in_another_thread_gets_every_note_off_through_a_full_ring(sine):
    engine = Engine([sine], live=True)
    device = engine.open_device()
    callback = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)(engine.entry.address)
    out, is_fed = np.zeros((128, 2), np.float32), threading.Event()

    def feed(count):
        for n in range(count):
            device.play(on(n % 128))
            device.play(off(n % 128))

    def run():
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and not (is_fed.is_set() and is_done()):
            callback(engine.entry.state, out.ctypes.data, len(out))
            time.sleep(0.001)

    def is_done():
        return engine.figures().voices == 1 and not out[:, 1].any()

    feed(RING_BYTES // 500)
    thread = threading.Thread(target=run)
    thread.start()
    feed(RING_BYTES // 500)
    for event in (part("pan", 0, 1), part("reverb_send", 0, 1), on(channel=1)):
        device.play(event)
    device.play(MasterParameter("pan", 0))
    is_fed.set()
    thread.join()
    assert is_done() and engine.figures().ring_drops == 0


def test_devices_are_separate_and_closing_one_frees_its_place(sine):
    engine = Engine([sine])
    devices = [engine.open_device() for _ in range(MOST_DEVICES)]
    with pytest.raises(MidirouterError, match="at most 16 devices"):
        engine.open_device()
    for event in (MasterParameter("tune", 100), on(50)):
        devices[0].play(event)
    for event in (part("reverb_send", 0), on()):
        devices[1].play(event)
    both = render(engine, 0.5)
    assert is_heard(both, 51) and is_heard(both, 69)
    devices[0].close()
    devices[0].play(on(50))
    assert not is_heard(render(engine, 0.5), 51)
    devices[1].close()
    render(engine, 0.1)
    fresh = [engine.open_device(), engine.open_device()][1]
    for event in (part("reverb_send", 0), on()):
        fresh.play(event)
    assert cents_at(render(engine, 0.5)) == approx(0, abs=0.1)


@pytest.mark.parametrize("options", [{"rate": 0}, {"polyphony": 0}, {"polyphony": 4097}])
def test_absurd_settings_are_refused(sine, options):
    with pytest.raises(MidirouterError, match=next(iter(options))):
        Engine([sine], **options)


@pytest.mark.parametrize("out", [np.zeros((8, 2)), np.zeros(8, "f4"), np.zeros((8, 2), "f4")[::2]])
def test_an_output_of_another_shape_is_refused(sine, out):
    with pytest.raises(ValueError, match="float32"):
        Engine([sine]).render(out)


def test_a_warm_start_does_without_numba(sine):
    Engine([sine])
    code = (
        "import sys, pathlib; from midirouter.synth._engine import Engine;"
        "Engine([pathlib.Path(sys.argv[1])]).open_device(); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, sine], check=True)


CHANGES = {
    "key shift": [part("key_shift", 3)],
    "master shift": [MasterParameter("key_shift", -2)],
    "velocity": [part("velocity_depth", 20)],
    "key limit": [part("key_low", 100)],
    "soft pedal": [cc(67, 127)],
    "fine velocity": [cc(88, 127)],
    "portamento": [cc(5, 60), cc(65, 127)],
    "glide source": [cc(5, 60), cc(84, 50)],
    "random pan": [part("pan", RANDOM_PAN)],
    "key tuning": [KeyTuning(0, (300.0,) * 128)],
    "voice": [Voice(0, Sound("", 0, traits=("octave",)))],
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_key_struck_before_a_change_follows_it_like_one_that_was_not(font_of, change):
    def after(earlier_velocity, change):
        before = [(0, on(69, earlier_velocity)), (0, on(60)), (0.01, cc(120, 0))]
        later = [(0.1, event) for event in (*change, on(69, 10))]
        return between(play(font_of(), *before, *later, seconds=0.2), 0.1, 0.2)

    assert np.array_equal(after(10, change), after(11, change))
    assert not np.array_equal(after(10, change), after(10, []))
