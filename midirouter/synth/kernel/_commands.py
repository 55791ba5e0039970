"""Obeys the commands from the ring."""

import ctypes

from midirouter.synth._messages import ANY_KEY, SWITCH_ON, Action, Command
from midirouter.synth._state import EngineState, Envelope, PartState, Voice
from midirouter.synth.font._generators import Generator
from midirouter.synth.kernel._batches import wake
from midirouter.synth.kernel._language import at, compiled, integers_at
from midirouter.synth.kernel._motion import slide_until
from midirouter.synth.kernel._pool import cut
from midirouter.synth.kernel._primitives import address_of, copy
from midirouter.synth.kernel._start import (
    CENTS_A_PITCH_STEP,
    aim,
    pitch_stage_s,
    start,
    strike_of,
)
from midirouter.synth.kernel._units import exp2

_COMMAND_BYTES = ctypes.sizeof(Command)
_SILENCING_S = 0.02
_SOSTENUTO = 66
_USUAL_RELEASE_VELOCITY = 64


@compiled
def obey(engine: EngineState, command: Command) -> None:
    part = at(PartState, command.part)
    if command.action == Action.WRITE:
        copy(command.address, address_of(command) + _COMMAND_BYTES, command.count)
        if command.part:
            part.version += 1
            engine.any_written |= part.sounding
    elif command.action == Action.START:
        start(engine, part, command)
    elif command.action == Action.ATTACH:
        engine.devices[engine.device_count] = command.address
        engine.device_count += 1
    else:
        part.glided, part.serial = 0, command.address
        slots = integers_at(engine.slots)
        for slot in range(engine.active if part.sounding else 0):
            voice = at(Voice, slots[slot])
            if address_of(voice.part) != command.part or voice.cut_speed > 0.0:
                continue
            if command.key == ANY_KEY or command.key == voice.strike.played_key:
                _act(engine, voice, command)


@compiled
def _act(engine: EngineState, voice: Voice, command: Command) -> None:
    slide_until(voice, engine.frame)  # Before it is aimed anew.
    action = command.action
    lifts = action == Action.KEY_UP
    if action == Action.EARLIER_KEY_UP:
        lifts = voice.strike.serial < strike_of(command).serial
    if action == Action.CUT:
        cut(engine, voice, _SILENCING_S if command.key == ANY_KEY else voice.part.controls.choke_s)
    elif action == Action.LATCH:
        voice.is_latched = voice.is_key_down
    elif action == Action.GLIDE:
        _glide(voice, command, engine.rate)
    elif action == Action.RESTRIKE:
        voice.is_let_go |= not (voice.is_key_down or voice.style.ignores_key_up)
    elif lifts and voice.is_key_down:
        voice.is_key_down = 0
        if voice.is_patch:
            _hasten(voice.level, command.value)
            _hasten(voice.modulation, command.value)
            _hasten(voice.patch.pitch_envelope, command.value)
    _damp(voice, engine.rate)


@compiled
def _hasten(envelope: Envelope, release_velocity: int) -> None:
    haste = (release_velocity - _USUAL_RELEASE_VELOCITY) / _USUAL_RELEASE_VELOCITY
    envelope.contour.release_s *= exp2(-haste * envelope.contour.release_by_velocity)


@compiled
def _damp(voice: Voice, rate: float) -> None:
    controls, style = voice.part.controls, voice.style
    is_latched = voice.is_latched and controls.sources[_SOSTENUTO] >= SWITCH_ON
    if voice.is_let_go:
        damping = 1.0
    elif voice.is_key_down or style.ignores_key_up or is_latched:
        damping = 0.0
    else:
        damping = 1.0 if style.ignores_sustain else controls.damping
    if damping >= 1.0 and not controls.catches:
        voice.is_let_go = 1
    if damping >= 1.0 > voice.damping and controls.pitch_release_level and not style.is_drum:
        goal = controls.pitch_release_level * CENTS_A_PITCH_STEP
        aim(voice, voice.pitch_slide, goal, pitch_stage_s(controls.pitch_release) * rate)
    voice.damping = damping
    wake(voice)


@compiled
def _glide(voice: Voice, command: Command, rate: float) -> None:
    if voice.damping >= 1.0:
        return
    strike = strike_of(command)
    voice.part.glided = voice.is_key_down = 1
    voice.strike.played_key = strike.played_key
    if voice.region.generators[Generator.KEY] < 0:
        scale = voice.generators[Generator.SCALE_TUNING]
        key = max(0, min(127, strike.key + voice.strike.interval))
        voice.portamento.cents += (voice.strike.key - key) * scale
        aim(voice, voice.portamento, 0.0, strike.slide_s * rate)
        voice.strike.key, voice.version = key, -1
