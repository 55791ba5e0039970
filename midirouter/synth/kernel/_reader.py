"""Finds the frames that a voice plays in a block, and lays them out in one piece.

Whatever it shows the sampler lies in frames 0 to `voice.end` of the sample, or in a copy.
"""

from midirouter.synth._state import BLOCK, MOST_SPAN, POSITION_BITS, Batch, Bench, Voice
from midirouter.synth.kernel._language import compiled
from midirouter.synth.kernel._primitives import address_of, clear, copy, prefetch

_TAPS = 4
_FRAME_BYTES = 2
_FRACTION = (1 << 32) - 1
_DROPPED_BITS = 32 - POSITION_BITS
_ROUNDING = 1 << _DROPPED_BITS - 1
_FASTEST_STRIDE = (1 << 32) // BLOCK - (1 << POSITION_BITS)
_HALF_BLOCK_SHIFT = 33 - BLOCK.bit_length()  # From a step to the bytes of half a block.
_LEAP = 2 * _TAPS  # A faster voice is given only its taps, this many frames apart.


@compiled
def read_silence(bench: Bench, lane: int) -> None:
    bench.sources[lane] = bench.fine_sources[lane] = address_of(bench.silence)
    bench.position[lane] = bench.stride[lane] = 0


@compiled
def read_on(bench: Bench, batch: Batch, lane: int, frames: int) -> None:
    """For a lane that has `plain_frames` left."""
    phase, rise = batch.phase[lane], batch.curve[lane] * frames
    step = batch.step[lane] + rise  # The block's mean.
    batch.phase[lane], batch.step[lane] = phase + step * frames, step + rise
    bench.position[lane] = (phase & _FRACTION) >> _DROPPED_BITS
    bench.stride[lane] = step + _ROUNDING >> _DROPPED_BITS
    bench.sources[lane] = source = batch.address[lane] + _FRAME_BYTES * ((phase >> 32) - 1)
    bench.fine_sources[lane] = address_of(bench.silence)
    size = step >> _HALF_BLOCK_SHIFT
    for halves in range(3, 5):  # The next block's frames start on their way from memory.
        prefetch(source + halves * size)


@compiled
def plain_frames(voice: Voice) -> int:
    """For how long it reads its sample as that lies."""
    fastest = voice.step + 2 * max(0, voice.curve) * (voice.calm_frames + BLOCK)
    if voice.phase >> 32 < 1 or fastest >> _DROPPED_BITS >= _FASTEST_STRIDE:
        return 0
    limit = voice.loop_end if voice.loop_mode else voice.end
    return int(((limit - _TAPS << 32) - voice.phase) / (fastest + 1.0))


@compiled
def read_block(bench: Bench, batch: Batch, lane: int, voice: Voice, frames: int) -> None:
    batch.address[lane], batch.phase[lane] = voice.address, voice.phase
    batch.step[lane], batch.curve[lane] = voice.step, voice.curve
    read_on(bench, batch, lane, frames)
    if plain_frames(voice) < frames:
        _read_pieces(bench, lane, voice, frames)
    elif voice.fine_address:
        bench.fine_sources[lane] = bench.sources[lane] - voice.address + voice.fine_address


@compiled
def pass_over(voice: Voice, frames: int) -> bool:
    """Moves the voice on, and returns whether any of its sample is left."""
    rise = voice.curve * frames
    phase = voice.phase + (voice.step + rise) * frames
    voice.step += 2 * rise
    if not voice.loop_mode:
        voice.phase = min(phase >> 32, voice.end + 1) << 32 | phase & _FRACTION
        return phase >> 32 <= voice.end
    # A loop wraps one frame late, so that the frame before its start is never heard in it.
    voice.phase = _looped(voice, (phase >> 32) - 1) + 1 << 32 | phase & _FRACTION
    return True


@compiled
def _read_pieces(bench: Bench, lane: int, voice: Voice, frames: int) -> None:
    first = (voice.phase >> 32) - 1
    position = bench.position[lane]
    stride = voice.step + voice.curve * frames + _ROUNDING >> _DROPPED_BITS
    whole = stride >> POSITION_BITS
    is_leaping = stride > _FASTEST_STRIDE
    if is_leaping:
        bench.stride[lane] = stride - (whole - _LEAP << POSITION_BITS)
    room = _FRAME_BYTES * MOST_SPAN * lane
    bench.sources[lane] = address_of(bench.stitched) + room
    if voice.fine_address:
        bench.fine_sources[lane] = address_of(bench.fine_stitched) + room
    count = _TAPS if is_leaping else (position + stride * frames >> POSITION_BITS) + _TAPS
    for frame in range(frames if is_leaping else 1):
        moved = position + stride * frame >> POSITION_BITS
        place = _FRAME_BYTES * (moved - (whole - _LEAP) * frame)
        _stitch(bench.sources[lane] + place, voice.address, voice, first + moved, count)
        if voice.fine_address:
            _stitch(
                bench.fine_sources[lane] + place, voice.fine_address, voice, first + moved, count
            )


@compiled
def _looped(voice: Voice, frame: int) -> int:
    if frame < voice.loop_end:
        return frame
    past, length = frame - voice.loop_end, voice.loop_end - voice.loop_start
    return voice.loop_start + (past if past < length else past % length)


@compiled
def _stitch(target: int, sample: int, voice: Voice, frame: int, count: int) -> None:
    limit = voice.loop_end if voice.loop_mode else voice.end
    while count > 0:
        if voice.loop_mode:
            frame = _looped(voice, frame)
        if 0 <= frame < limit:
            run = min(count, limit - frame)
            copy(target, sample + _FRAME_BYTES * frame, _FRAME_BYTES * run)
        else:
            run = 1 if frame < 0 else count
            clear(target, _FRAME_BYTES * run)
        target, frame, count = target + _FRAME_BYTES * run, frame + run, count - run
