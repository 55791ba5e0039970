"""Gives a batch's signal its level, and adds it to the buses of the effects racks."""

from midirouter.synth._state import (
    BLOCK,
    HALF_LANES,
    LANES,
    SENDS,
    Batch,
    Bench,
    DeviceState,
    EngineState,
    Voice,
)
from midirouter.synth.effects._layout import BUSES, MOST_FRAMES, REVERB
from midirouter.synth.kernel._lanes import Lanes, load, load_half, store
from midirouter.synth.kernel._language import at, compiled, floats_at, integers_at
from midirouter.synth.kernel._primitives import address_of
from midirouter.synth.kernel._sampler import SIGNAL_SCALE
from midirouter.synth.kernel._sums import accumulate, take_totals
from midirouter.synth.kernel._units import exp2_lanes

_SIDE_SUMS = BLOCK * HALF_LANES
_DRY_AND_REVERB = 0b11


@compiled
def _sums(device: DeviceState, bus: int, first: int) -> list[float]:
    device.summed_buses |= 1 << bus
    return floats_at(address_of(device.sums) + 4 * (2 * bus * _SIDE_SUMS + first * HALF_LANES))


@compiled
def send_all(
    bench: Bench, batch: Batch, shifts: int, device: DeviceState, bus: int, first: int, frames: int
) -> None:
    goal = load(batch.amplitude, 0) * exp2_lanes(load(batch.level_octaves, 0))
    gain = load(batch.gain, 0) * SIGNAL_SCALE
    step = (goal * SIGNAL_SCALE - gain) * (1.0 / frames)
    store(batch.gain, 0, goal)
    sends = batch.used_sends
    if shifts:
        _lay_out_shifts(bench, batch)
    if sends & _DRY_AND_REVERB == _DRY_AND_REVERB and not shifts:
        dry, reverb = _sums(device, bus, first), _sums(device, REVERB, first)
        _amplify_and_send(bench, batch, gain, step, dry, reverb, frames)
        sends -= _DRY_AND_REVERB
    else:
        for frame in range(frames):
            gain = gain + step
            store(bench.signal, frame * LANES, load(bench.signal, frame * LANES) * gain)
    for send in range(SENDS):
        if sends >> send & 1:
            sums = _sums(device, REVERB + send - 1 if send else bus, first)
            if shifts:
                _send_shifting(bench, batch, send, sums, frames)
            else:
                _send(bench, batch, send, sums, frames)


@compiled
def _amplify_and_send(
    bench: Bench,
    batch: Batch,
    gain: Lanes,
    step: Lanes,
    dry: list[float],
    reverb: list[float],
    frames: int,
) -> None:
    """The usual two sends in one pass, which is as much as the registers hold."""
    left, right = load(batch.left, 0), load(batch.right, 0)
    dry_left, dry_right = left * load(batch.sends, 0), right * load(batch.sends, 0)
    wet_left, wet_right = left * load(batch.sends, LANES), right * load(batch.sends, LANES)
    for frame in range(frames):
        gain = gain + step
        signal, place = load(bench.signal, frame * LANES) * gain, frame * HALF_LANES
        store(bench.signal, frame * LANES, signal)
        accumulate(dry, place, signal, dry_left)
        accumulate(dry, _SIDE_SUMS + place, signal, dry_right)
        accumulate(reverb, place, signal, wet_left)
        accumulate(reverb, _SIDE_SUMS + place, signal, wet_right)


@compiled
def _lay_out_shifts(bench: Bench, batch: Batch) -> None:
    for lane in range(batch.count):
        voice = at(Voice, batch.voices[lane])
        start = voice.earlier if voice.has_shifted else voice.now.placement
        voice.has_shifted = 0
        bench.left[lane], bench.right[lane] = start.left, start.right
        for send in range(SENDS):
            bench.sends[send * LANES + lane] = start.sends[send]


@compiled
def _send(bench: Bench, batch: Batch, send: int, sums: list[float], frames: int) -> None:
    share = load(batch.sends, send * LANES)
    left, right = load(batch.left, 0) * share, load(batch.right, 0) * share
    for frame in range(frames):
        signal = load(bench.signal, frame * LANES)
        accumulate(sums, frame * HALF_LANES, signal, left)
        accumulate(sums, _SIDE_SUMS + frame * HALF_LANES, signal, right)


@compiled
def _send_shifting(bench: Bench, batch: Batch, send: int, sums: list[float], frames: int) -> None:
    start, end = load(bench.sends, send * LANES), load(batch.sends, send * LANES)
    left, right = load(bench.left, 0) * start, load(bench.right, 0) * start
    left_step = (load(batch.left, 0) * end - left) * (1.0 / frames)
    right_step = (load(batch.right, 0) * end - right) * (1.0 / frames)
    for frame in range(frames):
        signal = load(bench.signal, frame * LANES)
        left, right = left + left_step, right + right_step
        accumulate(sums, frame * HALF_LANES, signal, left)
        accumulate(sums, _SIDE_SUMS + frame * HALF_LANES, signal, right)


@compiled
def hand_over(engine: EngineState, frames: int) -> None:
    """Past `frames` the sums are 0, so whole vectors can be added."""
    for number in range(engine.device_count):
        device = at(DeviceState, engine.devices[number])
        buses = floats_at(device.rack_buses)
        for side in range(2 * BUSES):
            if device.summed_buses >> (side >> 1) & 1:
                for first in range(0, frames, HALF_LANES):
                    totals = take_totals(device.sums, side * _SIDE_SUMS + first * HALF_LANES)
                    index = side * MOST_FRAMES + first
                    store(buses, index, load_half(buses, index) + totals)
        integers_at(device.rack_silent_buses)[0] = ~device.summed_buses
        device.summed_buses = 0
