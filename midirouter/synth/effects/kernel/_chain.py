"""Runs a slot's blocks, each between its own dry and wet gains."""

import numpy as np

from midirouter.synth._state import LANES
from midirouter.synth.effects._layout import (
    CHAIN_DRY,
    CHAIN_INPUT,
    CHAIN_SUM,
    MOST_FRAMES,
    ChainStage,
    Mixing,
    RackState,
    Running,
    Slot,
)
from midirouter.synth.effects.kernel._block import DRY_COPY, RIGHT, AnyBlockState
from midirouter.synth.effects.kernel._bus import add_bus, bus, clear_bus, copy_bus
from midirouter.synth.effects.kernel._filter import run_filter
from midirouter.synth.effects.kernel._kinds import CALL_FRAMES
from midirouter.synth.effects.kernel._machine import Samples, inlined, offset, samples_of
from midirouter.synth.kernel._lanes import load, store
from midirouter.synth.kernel._language import at, compiled
from midirouter.synth.kernel._primitives import address_of, call

# Added to every input, far below hearing, so that no filter or echo decays into denormal numbers.
_FLOOR = (1e-12 * np.cos(np.arange(2 * MOST_FRAMES) ** 2)).astype("f4")


@inlined
def _fold(mixing: Mixing, x: Samples) -> None:
    if mixing.fold:
        for i in range(0, MOST_FRAMES, LANES):
            across = (load(x, RIGHT + i) - load(x, i)) * (mixing.fold / 2)
            store(x, i, load(x, i) + across)
            store(x, RIGHT + i, load(x, RIGHT + i) - across)


@compiled
def _close(mixing: Mixing, running: Running, x: Samples, dry: Samples, frames: int) -> None:
    run_filter(running.highpass, x, frames)
    run_filter(running.lowpass, x, frames)
    for side in range(2):
        wet_gain, dry_gain = mixing.wet[side], mixing.dry[side]
        if wet_gain != 1 or dry_gain:
            for i in range(side * RIGHT, (side + 1) * RIGHT, LANES):
                store(x, i, load(x, i) * wet_gain + load(dry, i) * dry_gain)


@inlined
def _run_block(rack: RackState, stage: ChainStage, x: Samples, frames: int) -> None:
    header, most = at(AnyBlockState, stage.memory), CALL_FRAMES[stage.kernel]
    run, settings = rack.kernels[stage.kernel], address_of(stage.settings)
    done = 0
    while done < frames:
        count = min(most, frames - done)
        call(run, settings, stage.memory, offset(x, done), count)
        header.tuned = header.started = 1
        header.position += count
        done += count


@inlined
def _run_stage(
    rack: RackState, stage: ChainStage, running: Running, x: Samples, frames: int
) -> None:
    dry, floor = offset(x, DRY_COPY), samples_of(_FLOOR)
    for i in range(0, 2 * MOST_FRAMES, LANES):
        lifted = load(x, i) + load(floor, i)
        store(x, i, lifted)
        store(dry, i, lifted)
    _fold(stage.mixing, x)
    _run_block(rack, stage, x, frames)
    _close(stage.mixing, running, x, dry, frames)


@compiled
def run_chain(rack: RackState, slot: Slot, x: Samples, frames: int) -> None:
    """Replaces `x` with the chain's result."""
    plan, whole = slot.current, slot.current.stages[0].mixing
    source, branches = bus(rack, CHAIN_INPUT), bus(rack, CHAIN_SUM)
    # Where there is none, the chain's mixing reads any finite signal, and multiplies it by 0.
    dry = bus(rack, CHAIN_DRY) if whole.dry[0] or whole.dry[1] else samples_of(_FLOOR)
    if whole.dry[0] or whole.dry[1]:
        copy_bus(dry, x)
    _fold(whole, x)
    has_branches = 0
    for index in range(1, plan.stage_count):
        has_branches |= plan.stages[index].starts_branch
    if has_branches:
        copy_bus(source, x)
        clear_bus(branches)
    for index in range(1, plan.stage_count):
        if plan.stages[index].starts_branch:
            add_bus(branches, x, 1.0, 1.0)
            copy_bus(x, source)
        _run_stage(rack, plan.stages[index], slot.running[index], x, frames)
    if has_branches:
        add_bus(x, branches, 1.0, 1.0)
    _close(whole, slot.running[0], x, dry, frames)
