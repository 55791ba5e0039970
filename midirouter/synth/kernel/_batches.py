"""Gives each voice a lane in a batch, and keeps the batches full."""

import ctypes

from midirouter.synth._state import LANES, Batch, EngineState, Voice
from midirouter.synth.kernel._language import at, compiled
from midirouter.synth.kernel._primitives import address_of, clear

_BATCH_BYTES = ctypes.sizeof(Batch)


@compiled
def wake(voice: Voice) -> None:
    voice.calm_frames = voice.batch.due[voice.lane] = 0


@compiled
def _put(voice: Voice, batch: Batch, lane: int) -> None:
    """The voice fills the other rows in the next block."""
    voice.batch, voice.lane = batch, lane
    batch.voices[lane], batch.due[lane] = address_of(voice), 0
    batch.gain[lane] = voice.gain
    batch.band_state[lane], batch.low_state[lane] = voice.band_state, voice.low_state


@compiled
def _lift(voice: Voice) -> None:
    batch, lane = voice.batch, voice.lane
    voice.gain = batch.gain[lane]
    voice.band_state, voice.low_state = batch.band_state[lane], batch.low_state[lane]
    batch.gain[lane] = batch.amplitude[lane] = 0.0
    batch.level_slope[lane] = batch.cutoff_slope[lane] = 0.0


@compiled
def seat(engine: EngineState, voice: Voice) -> None:
    """In its `next_pile`."""
    piles = voice.part.device.piles
    voice.pile = voice.next_pile
    top = piles[voice.pile]
    if not top or at(Batch, top).count == LANES:
        fresh = engine.spare_batches
        engine.spare_batches = at(Batch, fresh).below
        clear(fresh, _BATCH_BYTES)
        at(Batch, fresh).below = top
        piles[voice.pile] = top = fresh
    batch = at(Batch, top)
    _put(voice, batch, batch.count)
    batch.count += 1


@compiled
def unseat(engine: EngineState, voice: Voice) -> None:
    """The last voice of the pile takes its lane."""
    piles, batch = voice.part.device.piles, voice.batch
    top = at(Batch, piles[voice.pile])
    top.count -= 1
    last = at(Voice, top.voices[top.count])
    _lift(voice)
    if address_of(last) != address_of(voice):
        _lift(last)
        _put(last, batch, voice.lane)
    batch.used_sends = batch.used_poles = 0
    for lane in range(batch.count):
        batch.used_sends |= at(Voice, batch.voices[lane]).used_sends
        batch.used_poles |= at(Voice, batch.voices[lane]).used_poles
    if not top.count:
        piles[voice.pile], top.below = top.below, engine.spare_batches
        engine.spare_batches = address_of(top)
