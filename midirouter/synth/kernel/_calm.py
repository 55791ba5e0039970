"""Envelopes, LFOs and slides are straight between their corners, so a voice can wait till then.

Meanwhile its batch moves its pitch, cutoff and level along those lines.
"""

import math

from midirouter.synth._messages import PEAK_BITS
from midirouter.synth._state import SENDS, Envelope, Lfo, Slide, Voice
from midirouter.synth.effects._layout import INSERT
from midirouter.synth.kernel._envelopes import ATTACK, DELAY, RANGE_DB
from midirouter.synth.kernel._language import compiled, floats_at
from midirouter.synth.kernel._units import OCTAVES_A_CENT, OCTAVES_A_DB, exp2

SHORTEST_NOTE_S = 0.01  # A note-off that comes with its note-on still leaves a sound.

_LONGEST_CALM_S = 0.05
_MOST_LEVEL_OCTAVES = 2.0  # So that its end is noticed soon.
_MOST_CENTS = 30.0  # The step moves in a straight line, which is then up to 0.1 cents off.
_MOST_LAG_CENTS = 0.1
_MOST_TREMOLO = 0.0115  # It waits, and so leaves a step: 0.1 dB.
_CURVE_A_CENT = math.log(2) * OCTAVES_A_CENT / 2
_AUX_SEND = 1 << SENDS - 1


@compiled
def _until(distance: float, speed: float) -> float:
    """The frames until a line gets there, if it ever does."""
    return distance / speed if distance * speed > 0.0 else math.inf


@compiled
def _envelope_line(envelope: Envelope, damping: float) -> tuple[float, float]:
    """Each line is a slope, and the frames for which that holds."""
    if damping >= 1.0:
        return -envelope.fall, math.inf
    return envelope.slope - damping * envelope.fall, envelope.frames_left


@compiled
def _modulation_line(voice: Voice, damping: float) -> tuple[float, float]:
    envelope = voice.modulation
    slope, frames = _envelope_line(envelope, damping)
    if envelope.stage == ATTACK and damping < 1.0:
        return 0.0, 0.0  # It is convex.
    if voice.last_modulation == 0.0:
        return 0.0, frames
    return slope, min(frames, _until(-voice.last_modulation, slope))


@compiled
def _lfo_line(lfo: Lfo, age: float) -> tuple[float, float]:
    if not (lfo.to_pitch or lfo.to_cutoff or lfo.to_level_db or lfo.tremolo):
        return 0.0, math.inf
    if age < lfo.delay_frames:
        return 0.0, lfo.delay_frames - age
    halves = 2.0 * lfo.phase + 0.5
    speed = 4.0 * lfo.step
    frames = _until(int(halves) + 1 - halves, 2.0 * lfo.step)
    frames = min(frames, _until(_MOST_TREMOLO, speed * lfo.tremolo))
    return -speed if int(halves) & 1 else speed, frames


@compiled
def _slide_line(slide: Slide) -> tuple[float, float]:
    distance = slide.goal - slide.cents
    if distance == 0.0:
        return 0.0, math.inf
    return slide.speed if distance > 0.0 else -slide.speed, _until(abs(distance), slide.speed)


@compiled
def _is_restless(voice: Voice, damping: float, rate: float) -> bool:
    stage = voice.level.stage
    is_young = stage == DELAY or (stage == ATTACK and damping < 1.0)
    is_moved = voice.settling_frames > 0.0 or voice.cut_speed > 0.0 or damping != voice.damping
    return is_young or is_moved or voice.is_patch != 0 or voice.age < SHORTEST_NOTE_S * rate


@compiled
def plan_calm(
    voice: Voice, rate: float, block: float, lag_cents: float, below: float, above: float
) -> None:
    """For a voice that has just moved by `block` frames, and whose step is the mean over those.

    Its pitch is now `lag_cents` from that mean. Its cutoff's limits are `below` and `above` it.
    """
    damping = voice.moved_damping
    voice.calm_frames = voice.curve = 0
    if _is_restless(voice, damping, rate):
        return
    level, frames = _envelope_line(voice.level, damping)
    level_db, pitch, cutoff = RANGE_DB * level - voice.fade_db, 0.0, 0.0
    if voice.modulation_to_pitch != 0.0 or voice.modulation_to_cutoff != 0.0:
        slope, lasts = _modulation_line(voice, damping)
        pitch, cutoff = slope * voice.modulation_to_pitch, slope * voice.modulation_to_cutoff
        if abs(lag_cents - 0.5 * pitch * block) > _MOST_LAG_CENTS:
            return  # The block had a corner.
        frames = min(frames, lasts)
    if voice.wobbles:
        first, first_lasts = _lfo_line(voice.vibrato, voice.age)
        second, second_lasts = _lfo_line(voice.mod_lfo, voice.age)
        pitch += first * voice.vibrato.to_pitch + second * voice.mod_lfo.to_pitch
        cutoff += first * voice.vibrato.to_cutoff + second * voice.mod_lfo.to_cutoff
        level_db += second * voice.mod_lfo.to_level_db
        frames = min(frames, min(first_lasts, second_lasts))
    if voice.slides:
        glide, glide_lasts = _slide_line(voice.portamento)
        bend, bend_lasts = _slide_line(voice.pitch_slide)
        sweep, sweep_lasts = _slide_line(voice.cutoff_slide)
        pitch, cutoff = pitch + glide + bend, cutoff + sweep
        frames = min(min(frames, glide_lasts), min(bend_lasts, sweep_lasts))
    voice.level_slope, voice.cutoff_slope = level_db * OCTAVES_A_DB, 0.0
    if cutoff != 0.0:
        if below * above == 0.0:
            return
        cutoff *= OCTAVES_A_CENT
        frames = min(frames, min(_until(-below, cutoff), _until(above, cutoff)))
        voice.cutoff_slope = cutoff if below > 0.0 and above > 0.0 else 0.0
    haste = max(abs(pitch) * (1 / _MOST_CENTS), abs(voice.level_slope) * (1 / _MOST_LEVEL_OCTAVES))
    frames = min(frames, 1.0 / max(haste, 1.0 / (_LONGEST_CALM_S * rate)))
    if frames >= block:
        voice.calm_frames = int(frames)
        growth = pitch * _CURVE_A_CENT
        # The last factor makes the line cover as much of the sample as the curve would.
        voice.curve = int(voice.step * growth * (1.0 + growth * frames * (2 / 3)))
        voice.step -= voice.curve * int(block)


@compiled
def next_gain(voice: Voice) -> float:
    return voice.amplitude * voice.now.level * exp2(voice.level_octaves)


@compiled
def is_too_faint(voice: Voice, faintest: float) -> bool:
    """Nothing is left out ahead of an effect or filter that could raise it."""
    if voice.bus >= INSERT or voice.used_sends & _AUX_SEND or voice.used_poles:
        return False
    position = min(voice.phase >> 32, voice.loop_start if voice.loop_mode else voice.end)
    index = max(0, position - 1) >> PEAK_BITS
    if index != voice.peak_index or voice.peak == 0.0:
        voice.peak, voice.peak_index = floats_at(voice.region.peaks)[index], index
    limit = faintest * min(1.0, voice.now.inverse_q)
    return voice.gain * voice.peak < limit and next_gain(voice) * voice.peak < limit
