"""Starts a voice."""

import ctypes
import math

from midirouter.synth._messages import UNSET, Command, Contour, Recipe, Strike, Style
from midirouter.synth._state import EngineState, PartState, Settings, Slide, Voice
from midirouter.synth._struct import offsets
from midirouter.synth.font._generators import (
    COARSE_FRAMES,
    LOOP_ALWAYS,
    Generator,
)
from midirouter.synth.kernel._batches import seat
from midirouter.synth.kernel._envelopes import ATTACK, RANGE_DB, begin, draw
from midirouter.synth.kernel._language import at, compiled, integers_at
from midirouter.synth.kernel._motion import random_value
from midirouter.synth.kernel._pool import cut, take
from midirouter.synth.kernel._primitives import address_of, clear, copy
from midirouter.synth.kernel._settings import update
from midirouter.synth.kernel._units import clamp, exp2

CENTS_A_PITCH_STEP = 1200 / 64

_COMMAND_BYTES, _STRIKE_BYTES, _STYLE_BYTES, _RECIPE_BYTES, _CONTOUR_BYTES, _SETTINGS_BYTES = map(
    ctypes.sizeof, (Command, Strike, Style, Recipe, Contour, Settings)
)
_BYTES_BEFORE_REGION = offsets(Voice)["region"]
_SHORTEST_ATTACK_S = 0.001
_SWEEP_S = 1.2


@compiled
def strike_of(command: Command) -> Strike:
    return at(Strike, address_of(command) + _COMMAND_BYTES)


@compiled
def start(engine: EngineState, part: PartState, command: Command) -> None:
    if strike_of(command).unless_glided and part.glided:
        return
    voice = at(Voice, take(engine))
    clear(voice, _BYTES_BEFORE_REGION)
    voice.part = part
    part.sounding += 1
    _unpack(voice, command)
    rate, region, strike, style = engine.rate, voice.region, voice.strike, voice.style
    strike.serial = strike.serial if strike.serial else part.serial
    if 0 <= region.generators[Generator.KEY] < 128:
        strike.key = int(region.generators[Generator.KEY])
    if 0 <= region.generators[Generator.VELOCITY] < 128:
        strike.velocity = region.generators[Generator.VELOCITY]
    region.correction_cents += 1200.0 * math.log2(region.rate_hz / rate)
    voice.is_key_down, voice.cut = 1, 1.0
    voice.bus = int(part.controls.bus)
    voice.frame = voice.slid_frame = engine.frame
    voice.next_pile = voice.bus
    seat(engine, voice)
    voice.fade_db = style.fade_db_s / rate
    if voice.is_patch:
        _start_patch(engine, voice)
    update(voice, rate)
    copy(voice.now, voice.goal, _SETTINGS_BYTES)
    voice.settling_frames = 0.0
    _start_envelopes(voice, rate)
    _start_slides(voice, rate)
    _place_sample(voice)
    _choke_group(engine, voice)


@compiled
def _unpack(voice: Voice, command: Command) -> None:
    source = address_of(strike_of(command))
    copy(voice.strike, source, _STRIKE_BYTES)
    copy(voice.style, source + _STRIKE_BYTES, _STYLE_BYTES)
    source += _STRIKE_BYTES + _STYLE_BYTES
    voice.is_patch = voice.style.is_patch
    if voice.is_patch:
        copy(voice.patch.recipe, source, _RECIPE_BYTES)
        source += _RECIPE_BYTES
    copy(voice.region, source, address_of(command) + command.size - source)


@compiled
def _start_patch(engine: EngineState, voice: Voice) -> None:
    patch, recipe = voice.patch, voice.patch.recipe
    copy(voice.level.contour, recipe.level, _CONTOUR_BYTES)
    copy(voice.modulation.contour, recipe.filter, _CONTOUR_BYTES)
    copy(patch.pitch_envelope.contour, recipe.pitch, _CONTOUR_BYTES)
    patch.pitch_envelope.frames_left = recipe.pitch.seconds[0] * engine.rate
    patch.earlier_random = patch.random = random_value(engine)
    is_free = recipe.lfo_phase == UNSET
    patch.lfo_phase = recipe.lfo_hz * engine.frame / engine.rate if is_free else recipe.lfo_phase


@compiled
def _start_envelopes(voice: Voice, rate: float) -> None:
    level = voice.level.contour
    if not voice.is_patch:
        draw(level, voice, Generator.LEVEL_ENVELOPE, 10.0 * RANGE_DB)
        draw(voice.modulation.contour, voice, Generator.MOD_ENVELOPE, 1000.0)
    begin(voice.level, voice, rate)
    begin(voice.modulation, voice, rate)
    level.seconds[ATTACK] = max(_SHORTEST_ATTACK_S, level.seconds[ATTACK])


@compiled
def aim(voice: Voice, slide: Slide, goal: float, frames: float) -> None:
    if goal != slide.cents:
        slide.goal, slide.speed = goal, abs(goal - slide.cents) / max(1.0, frames)
        voice.slides = 1


@compiled
def pitch_stage_s(offset: float) -> float:
    return 0.1 * exp2(offset / 12.0)


@compiled
def _start_slides(voice: Voice, rate: float) -> None:
    controls = voice.part.controls
    voice.portamento.cents = voice.strike.slide_cents
    aim(voice, voice.portamento, 0.0, voice.strike.slide_s * rate)
    voice.cutoff_slide.cents = voice.style.sweep_cents
    aim(voice, voice.cutoff_slide, 0.0, _SWEEP_S * rate)
    if not voice.style.is_drum:
        initial_cents = controls.pitch_initial_level * CENTS_A_PITCH_STEP
        voice.pitch_slide.cents = initial_cents + voice.style.scoop_cents
        aim(voice, voice.pitch_slide, 0.0, pitch_stage_s(controls.pitch_attack) * rate)


@compiled
def _point(voice: Voice, own: float, fine: int, coarse: int) -> int:
    """Whatever the font's numbers, this lies within the sample."""
    moved = own + voice.generators[fine] + voice.generators[coarse] * float(COARSE_FRAMES)
    return int(clamp(moved, 0.0, float(voice.region.length)))


@compiled
def _place_sample(voice: Voice) -> None:
    region = voice.region
    voice.address, voice.fine_address = region.address, region.fine_address
    share = voice.generators[Generator.START_SHARE] * float(region.length)
    voice.phase = _point(voice, share, Generator.START, Generator.START_COARSE) << 32
    voice.end = _point(voice, float(region.length), Generator.END, Generator.END_COARSE)
    first, last = float(region.loop_start), float(region.loop_end)
    voice.loop_start = _point(voice, first, Generator.LOOP_START, Generator.LOOP_START_COARSE)
    voice.loop_end = _point(voice, last, Generator.LOOP_END, Generator.LOOP_END_COARSE)
    mode = int(region.generators[Generator.LOOP_MODE]) & 3
    if mode & LOOP_ALWAYS and voice.loop_end - voice.loop_start >= 2:
        voice.loop_mode = mode
        voice.end = max(voice.end, voice.loop_end)


@compiled
def _choke_group(engine: EngineState, voice: Voice) -> None:
    own = int(voice.region.generators[Generator.EXCLUSIVE_CLASS])
    voice.group = own if voice.style.group == UNSET else voice.style.group
    solo = voice.patch.recipe.solo
    if not (voice.group or solo):
        return
    for slot in range(engine.active):
        other = at(Voice, integers_at(engine.slots)[slot])
        is_earlier = other.strike.serial != voice.strike.serial
        if address_of(other.part) != address_of(voice.part) or not is_earlier:
            continue
        if (voice.group and other.group == voice.group) or (
            solo and other.patch.recipe.solo == solo
        ):
            cut(engine, other, voice.part.controls.choke_s)
