"""Moves a voice on by one block: envelopes, LFOs and slides become a pitch, cutoff and level."""

import ctypes
import math

from midirouter.synth._messages import Curve, LfoShape
from midirouter.synth._state import EngineState, Lfo, Placement, Settings, Slide, Voice
from midirouter.synth.font._generators import LOOP_UNTIL_RELEASE, OPEN_CUTOFF, Generator
from midirouter.synth.kernel._calm import SHORTEST_NOTE_S, plan_calm
from midirouter.synth.kernel._envelopes import ATTACK, DELAY, RANGE_DB, advance, patch_value
from midirouter.synth.kernel._language import compiled, floats_at
from midirouter.synth.kernel._modulators import bend_by
from midirouter.synth.kernel._primitives import address_of, copy
from midirouter.synth.kernel._settings import adjusted, update
from midirouter.synth.kernel._units import (
    OCTAVES_A_CENT,
    OCTAVES_A_DB,
    clamp,
    exp2,
    ratio,
    triangle,
)

_SETTINGS = ctypes.sizeof(Settings) // 4
_PLACEMENT_BYTES = ctypes.sizeof(Placement)
_INAUDIBLE_DB = -90.0
_INAUDIBLE_GAIN = 2e-5
_MOST_CENTS = 12000.0
_LOWEST_CUTOFF_CENTS = 1500.0
_HIGHEST_CUTOFF_OCTAVES = math.log2(0.45)
_ONE_FRAME = float(1 << 32)


@compiled
def move(engine: EngineState, voice: Voice, frames: int) -> None:
    """Gives the voice its step, cutoff and level for the end of the block."""
    _stay_calm(voice, engine.frame - voice.frame)
    voice.frame = engine.frame + frames
    if voice.calm_frames >= frames:
        _stay_calm(voice, frames)
    else:
        _move_all(engine, voice, float(frames))


@compiled
def _stay_calm(voice: Voice, frames: int) -> None:
    voice.calm_frames -= frames
    voice.age += frames
    voice.level_octaves += voice.level_slope * frames
    voice.cutoff_octaves += voice.cutoff_slope * frames


@compiled
def _move_all(engine: EngineState, voice: Voice, frames: float) -> None:
    rate, skipped = engine.rate, voice.age - voice.moved_age
    if skipped > 0.0:
        advance(voice.level, skipped, voice.moved_damping, rate)
        if _has_modulation(voice):
            voice.last_modulation = _modulation(voice, voice.moved_damping, rate)
        if voice.wobbles:
            _turn(voice.vibrato, voice.age, skipped)
            _turn(voice.mod_lfo, voice.age, skipped)
    damping = voice.damping if voice.age >= SHORTEST_NOTE_S * rate else 0.0
    advance(voice.level, frames, damping, rate)
    if voice.is_patch:
        _move_patch(engine, voice, frames, damping)
    if voice.version != voice.part.version and voice.cut_speed == 0.0:
        update(voice, rate)
    if voice.settling_frames > 0.0:
        _settle(voice, frames)
    if damping >= 1.0 and voice.loop_mode == LOOP_UNTIL_RELEASE:
        voice.loop_mode = 0
    voice.age += frames
    voice.moved_age, voice.moved_damping = voice.age, damping

    cents, cutoff_cents = voice.pitch_cents, voice.now.cutoff_cents
    level_db, tremolo, pitch_lag = 0.0, 1.0, 0.0
    if _has_modulation(voice):
        was_rising = voice.modulation.stage <= ATTACK
        modulation = _modulation(voice, damping, rate)
        # The block's mean keeps the phase true, which matters to layers of one sample. A quick
        # convex attack is near its top almost at once.
        mean = modulation if was_rising else 0.5 * (modulation + voice.last_modulation)
        cents += mean * voice.modulation_to_pitch
        pitch_lag = (modulation - mean) * voice.modulation_to_pitch
        voice.last_modulation = modulation
        cutoff_cents += modulation * voice.modulation_to_cutoff
    if voice.wobbles:
        vibrato, mod_lfo = voice.vibrato, voice.mod_lfo
        first, second = _turn(vibrato, voice.age, frames), _turn(mod_lfo, voice.age, frames)
        cents += first * vibrato.to_pitch + second * mod_lfo.to_pitch
        cutoff_cents += first * vibrato.to_cutoff + second * mod_lfo.to_cutoff
        level_db = second * mod_lfo.to_level_db
        tremolo = (1.0 + first * vibrato.tremolo) * (1.0 + second * mod_lfo.tremolo)
    if voice.slides:
        slide_until(voice, voice.frame)
        cents += voice.portamento.cents + voice.pitch_slide.cents
        cutoff_cents += voice.cutoff_slide.cents

    if voice.level.stage != DELAY:
        voice.step = int(ratio(min(cents, _MOST_CENTS)) * _ONE_FRAME)
    octaves = engine.key_0_octaves + cutoff_cents * OCTAVES_A_CENT
    highest = min(_HIGHEST_CUTOFF_OCTAVES, engine.key_0_octaves + OPEN_CUTOFF * OCTAVES_A_CENT)
    lowest = engine.key_0_octaves + _LOWEST_CUTOFF_CENTS * OCTAVES_A_CENT
    voice.cutoff_octaves = clamp(octaves, lowest, highest)
    factor, envelope_db = _level(voice, damping, frames)
    voice.level_octaves = (envelope_db + level_db) * OCTAVES_A_DB
    voice.amplitude = factor * tremolo
    plan_calm(voice, rate, frames, pitch_lag, octaves - lowest, highest - octaves)


@compiled
def _level(voice: Voice, damping: float, frames: float) -> tuple[float, float]:
    """A factor, and decibels."""
    level = voice.level
    envelope_db = -voice.fade_db * voice.age
    if voice.is_patch:
        factor = clamp(patch_value(level), 0.0, 1.0) ** 2
        is_over = level.fallen >= 1.0 or (level.stage == level.contour.stages and factor == 0.0)
    else:
        # The attack is straight in amplitude, all that follows in decibels.
        factor, drop = (level.value, 0.0) if level.stage <= ATTACK else (1.0, 1.0 - level.value)
        envelope_db -= RANGE_DB * (drop + level.fallen)
        is_over = damping >= 1.0 and voice.gain < _INAUDIBLE_GAIN and level.fallen > 0.25
    if voice.cut_speed > 0.0:
        voice.cut -= voice.cut_speed * frames
        factor *= voice.cut
    if is_over or envelope_db < _INAUDIBLE_DB or voice.cut <= 0.0:
        voice.is_finished = 1
        return 0.0, 0.0
    return factor, envelope_db


@compiled
def _has_modulation(voice: Voice) -> bool:
    return voice.modulation_to_pitch != 0.0 or voice.modulation_to_cutoff != 0.0


@compiled
def _modulation(voice: Voice, damping: float, rate: float) -> float:
    """It stands still while it has no effect, and then catches up."""
    envelope = voice.modulation
    advance(envelope, voice.age - voice.modulation_age, damping, rate)
    voice.modulation_age = voice.age
    value = envelope.value
    if envelope.stage == ATTACK:
        value = bend_by(Curve.CONVEX, 127.0 * value)
    return max(0.0, value - envelope.fallen)


@compiled
def _turn(lfo: Lfo, age: float, frames: float) -> float:
    lfo.phase += lfo.step * clamp(age - lfo.delay_frames, 0.0, frames)
    return triangle(lfo.phase)


@compiled
def slide_until(voice: Voice, frame: int) -> None:
    frames, voice.slid_frame = float(frame - voice.slid_frame), frame
    _slide(voice.portamento, frames)
    _slide(voice.pitch_slide, frames)
    _slide(voice.cutoff_slide, frames)


@compiled
def _slide(slide: Slide, frames: float) -> None:
    reach = slide.speed * frames
    slide.cents = clamp(slide.goal, slide.cents - reach, slide.cents + reach)


@compiled
def _settle(voice: Voice, frames: float) -> None:
    share = min(1.0, frames / voice.settling_frames)
    voice.settling_frames -= frames
    now, goal = floats_at(address_of(voice.now)), floats_at(address_of(voice.goal))
    copy(voice.earlier, voice.now.placement, _PLACEMENT_BYTES)
    has_arrived = True
    for index in range(_SETTINGS):
        gap = goal[index] - now[index]
        has_arrived &= gap == 0.0
        voice.has_shifted |= gap != 0.0 and 4 * index < _PLACEMENT_BYTES
        now[index] = now[index] + gap * share if abs(gap) > 1e-7 else goal[index]
    if has_arrived:
        voice.settling_frames = 0.0


@compiled
def random_value(engine: EngineState) -> float:
    """From -1 to 1, and the same series in every run."""
    engine.seed = (engine.seed * 1103515245 + 12345) & 0x7FFFFFFF
    return engine.seed / (1 << 30) - 1.0


@compiled
def _move_patch(engine: EngineState, voice: Voice, frames: float, damping: float) -> None:
    patch, recipe, generators = voice.patch, voice.patch.recipe, voice.generators
    voice.version = -1  # Its routes read these sources, so they are followed in every block.
    advance(voice.modulation, frames, damping, engine.rate)
    advance(patch.pitch_envelope, frames, damping, engine.rate)
    if voice.level.stage == DELAY:
        return
    elapsed_s = frames / engine.rate
    patch.random_phase += recipe.random_hz * elapsed_s
    if patch.random_phase >= 1.0:
        patch.random_phase -= int(patch.random_phase)
        patch.earlier_random, patch.random = patch.random, random_value(engine)
    vibrato = voice.part.controls.vibrato
    hz = adjusted(recipe.lfo_hz * exp2(min(8.0, generators[Generator.LFO_OCTAVES])), vibrato.hz)
    patch.lfo_phase += hz * elapsed_s
    patch.lfo_phase -= int(patch.lfo_phase)
    fade_s = adjusted(recipe.lfo_fade_s, vibrato.delay_s)
    sounded_s = voice.age / engine.rate - recipe.level.seconds[DELAY]
    grown = clamp(sounded_s / fade_s, 0.0, 1.0) if fade_s > 0.0 else 1.0
    grown *= vibrato.cents.factor
    depth = clamp(recipe.lfo_depth * grown + generators[Generator.LFO_DEPTH], 0.0, 1.0)
    value = _wave(recipe.lfo_shape, patch.lfo_phase)
    patch.lfo = depth * (0.5 + 0.5 * value if recipe.lfo_is_positive else value)


@compiled
def _wave(shape: int, phase: float) -> float:
    if shape == LfoShape.SINE:
        return math.sin(2.0 * math.pi * phase)
    if shape == LfoShape.TRIANGLE:
        return triangle(phase)
    if shape == LfoShape.SAW:
        return 2.0 * phase - 1.0
    return 1.0 if phase < 0.5 else -1.0
