"""One slot: wakes it for a sound, runs it into the buses, and lets it sleep after the tail."""

from midirouter.synth.effects._layout import OUTPUT, STEP, Plan, RackState, Slot
from midirouter.synth.effects.kernel._block import RIGHT, AnyBlockState
from midirouter.synth.effects.kernel._bus import add_bus, bus, clear_bus, energy
from midirouter.synth.effects.kernel._chain import run_chain
from midirouter.synth.effects.kernel._changes import glide, notice, restart, start
from midirouter.synth.effects.kernel._machine import Samples, inlined
from midirouter.synth.kernel._language import at, compiled

_FADE_S = 0.006
_STEP_FRAMES = 2  # While anything moves, the slot runs in steps this short.
_QUIET = 1e-10  # Energy in a frame: -100 dB.
_RUNAWAY = 1e16
_LEAST_GAP_S = 0.15


@inlined
def _faded(presence: float) -> float:
    level = min(1.0, max(0.0, presence))
    return level * level * (3 - 2 * level)


@inlined
def _run_changing(rack: RackState, slot: Slot, x: Samples, frames: int, bypass: float) -> None:
    """Replaces `x` with the slot's result. The gains into the buses glide too."""
    step, rack.silent_buses = bus(rack, STEP), 0
    gains = slot.current.stages[0].settings
    for first in range(0, frames, _STEP_FRAMES):
        count = min(_STEP_FRAMES, frames - first)
        if slot.leaving and slot.presence <= 0:
            restart(rack, slot)
        if slot.glide_frames and not slot.leaving:
            glide(slot, rack.rate, count)
        fade = (-1 if slot.leaving else 1) / (_FADE_S * rack.rate)
        clear_bus(step)
        for i in range(count):
            # A fresh chain is faded in at its input, or its delay lines would begin with a step.
            gain = 1.0 if slot.leaving else _faded(slot.presence + i * fade)
            step[i], step[RIGHT + i] = gain * x[first + i], gain * x[RIGHT + first + i]
        run_chain(rack, slot, step, count)
        for i in range(count):
            presence = _faded(slot.presence + i * fade)
            for side in range(2):
                place, made = side * RIGHT + first + i, step[side * RIGHT + i]
                x[place] *= bypass * (1 - presence)
                x[place] += made * presence if slot.leaving else made
                for target in range(OUTPUT):
                    bus(rack, target)[place] += gains[2 * target + side] * x[place]
        slot.presence = min(1.0, max(0.0, slot.presence + count * fade))


@inlined
def _run_steady(rack: RackState, slot: Slot, x: Samples, frames: int) -> None:
    run_chain(rack, slot, x, frames)
    gains = slot.current.stages[0].settings
    for target in range(OUTPUT):
        if gains[2 * target] or gains[2 * target + 1]:
            add_bus(bus(rack, target), x, gains[2 * target], gains[2 * target + 1])
            rack.silent_buses &= ~(1 << target)


@inlined
def _gap_s(plan: Plan) -> float:
    gap_s = _LEAST_GAP_S
    for index in range(1, plan.stage_count):
        gap_s += at(AnyBlockState, plan.stages[index].memory).gap_s
    return gap_s


@compiled
def run_slot(rack: RackState, slot: Slot, x: Samples, frames: int, bypass: float) -> None:
    """`bypass` is how much of `x` passes while the slot is between two effects."""
    heard = energy(x)
    if not slot.awake:
        if not heard > 0:
            return
        start(rack, slot)
        slot.awake, slot.presence = 1, 1.0
    elif slot.wanted.changed:
        notice(slot, rack.rate)
    if slot.leaving or slot.glide_frames or slot.presence < 1:
        _run_changing(rack, slot, x, frames, bypass)
    else:
        _run_steady(rack, slot, x, frames)
    made = energy(x)
    slot.quiet_frames = 0 if heard > 0 or made > _QUIET * frames else slot.quiet_frames + frames
    if not made < _RUNAWAY:
        rack.runaways += 1
        slot.awake = 0
    elif slot.quiet_frames and slot.quiet_frames > _gap_s(slot.current) * rack.rate:
        slot.awake = 0
