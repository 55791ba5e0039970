"""Computes one block of every voice, a batch at a time."""

from midirouter.synth._state import (
    HALF_LANES,
    HUSHED,
    LANES,
    SENDS,
    Batch,
    Bench,
    DeviceState,
    EngineState,
    Voice,
)
from midirouter.synth.kernel._batches import seat, unseat, wake
from midirouter.synth.kernel._calm import is_too_faint, next_gain
from midirouter.synth.kernel._lanes import load, store
from midirouter.synth.kernel._language import at, compiled, integers_at
from midirouter.synth.kernel._motion import move
from midirouter.synth.kernel._poles import run_poles
from midirouter.synth.kernel._pool import QUICK_CUT_S, cut, retire
from midirouter.synth.kernel._reader import (
    pass_over,
    plain_frames,
    read_block,
    read_on,
    read_silence,
)
from midirouter.synth.kernel._sampler import resample
from midirouter.synth.kernel._sends import send_all

_FADED_GAIN = 1e-3
_SHIFTS, _HAS_FINE = 1, 2


@compiled
def mix_voices(engine: EngineState, first: int, frames: int) -> None:
    """Adds to the sums from their frame `first` on."""
    slots = integers_at(engine.slots)
    for slot in range(engine.active if engine.any_written else 0):
        voice = at(Voice, slots[slot])
        if voice.version != voice.part.version:
            wake(voice)
    for number in range(engine.device_count):
        device = at(DeviceState, engine.devices[number])
        for pile in range(HUSHED + 1):
            address = device.piles[pile]
            while address:
                batch = at(Batch, address)
                needs = _lay_out(engine, batch, pile == HUSHED, frames)
                if pile != HUSHED:
                    _compute(engine.bench, batch, needs, frames)
                    send_all(engine.bench, batch, needs & _SHIFTS, device, pile, first, frames)
                address = batch.below
    for slot in range(engine.active - 1 if engine.any_leaving else -1, -1, -1):
        voice = at(Voice, slots[slot])
        if voice.is_finished:
            retire(engine, slot)
        elif voice.next_pile != voice.pile:
            unseat(engine, voice)
            seat(engine, voice)
    engine.any_written = engine.any_leaving = 0


@compiled
def _lay_out(engine: EngineState, batch: Batch, is_hushed: bool, frames: int) -> int:
    """Brings the rows to the end of the block. Returns what rare work the batch needs."""
    bench, end, needs = engine.bench, engine.frame + frames, 0
    fall = load(batch.level_slope, 0) * frames
    store(batch.level_octaves, 0, load(batch.level_octaves, 0) + fall)
    sweep = load(batch.cutoff_slope, 0) * frames
    store(batch.cutoff_octaves, 0, load(batch.cutoff_octaves, 0) + sweep)
    for lane in range(batch.count):
        if batch.due[lane] < end:
            needs |= _attend(engine, batch, lane, is_hushed, frames)
        elif not is_hushed:
            read_on(bench, batch, lane, frames)
    for lane in range(batch.count, LANES):
        read_silence(bench, lane)
    return needs


@compiled
def _attend(engine: EngineState, batch: Batch, lane: int, is_hushed: bool, frames: int) -> int:
    voice = at(Voice, batch.voices[lane])
    voice.gain = batch.gain[lane]
    pass_over(voice, engine.frame - voice.frame)
    move(engine, voice, frames)
    rest = voice.calm_frames
    if is_hushed:
        batch.gain[lane] = min(voice.gain, next_gain(voice))
    else:
        _fill_lane(batch, lane, voice)
        read_block(engine.bench, batch, lane, voice, frames)
        rest = 0 if voice.fine_address else min(rest, plain_frames(voice) - frames)
    batch.due[lane] = voice.frame + rest
    if not pass_over(voice, frames):
        cut(engine, voice, QUICK_CUT_S)  # The filter may still ring.
    if voice.next_bus != voice.bus and max(voice.gain, voice.now.level) < _FADED_GAIN:
        voice.bus, voice.version = voice.next_bus, -1
        wake(voice)
    may_hush = is_hushed or voice.calm_frames > 0
    voice.next_pile = HUSHED if may_hush and is_too_faint(voice, engine.faintest) else voice.bus
    engine.any_leaving |= voice.is_finished or voice.next_pile != voice.pile
    return _SHIFTS * voice.has_shifted | _HAS_FINE * (voice.fine_address != 0)


@compiled
def _fill_lane(batch: Batch, lane: int, voice: Voice) -> None:
    now = voice.now
    batch.cutoff_octaves[lane], batch.cutoff_slope[lane] = voice.cutoff_octaves, voice.cutoff_slope
    batch.inverse_q[lane] = now.inverse_q
    batch.level_octaves[lane], batch.level_slope[lane] = voice.level_octaves, voice.level_slope
    batch.amplitude[lane] = voice.amplitude * now.level
    batch.left[lane], batch.right[lane] = now.placement.left, now.placement.right
    for send in range(SENDS):
        batch.sends[send * LANES + lane] = now.placement.sends[send]
    batch.used_sends |= voice.used_sends
    batch.used_poles |= voice.used_poles


@compiled
def _compute(bench: Bench, batch: Batch, needs: int, frames: int) -> None:
    # Half a batch at a time, because the work on a whole one would not fit the registers.
    for half in range((batch.count + HALF_LANES - 1) // HALF_LANES):
        resample(bench, batch, half * HALF_LANES, frames, needs & _HAS_FINE != 0)
    if batch.used_poles:
        run_poles(bench, batch, batch.used_poles, frames)
