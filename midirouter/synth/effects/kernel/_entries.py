"""The C functions that make up the compiled rack."""

import numpy as np

from midirouter.neutral._parameters import INSERT_SLOTS, SLOTS
from midirouter.synth.effects._layout import (
    AUX,
    CHORUS,
    DIRECT,
    DRY,
    INSERT,
    KERNELS,
    OUTPUT,
    REVERB,
    RackState,
)
from midirouter.synth.effects.kernel._bus import bus, clear_bus, copy_bus, energy
from midirouter.synth.effects.kernel._kinds import MODULES, bytes_needed
from midirouter.synth.effects.kernel._machine import c_function
from midirouter.synth.effects.kernel._slot import run_slot

_BUS_OF = {"reverb": REVERB, "chorus": CHORUS, "aux": AUX, "eq": DRY} | {
    slot: INSERT + index for index, slot in enumerate(INSERT_SLOTS)
}
_CHORUS_SLOT = SLOTS.index("chorus")
# Slot, bus and bypass, in the order of running. Aux and chorus can each feed the other.
_ORDERS = np.array(
    [
        [
            (SLOTS.index(slot), _BUS_OF[slot], slot in (*INSERT_SLOTS, "eq"))
            for slot in (*INSERT_SLOTS, *middle, "reverb", "eq")
        ]
        for middle in (("aux", "chorus"), ("chorus", "aux"))
    ]
)


@c_function(RackState, int)
def process(rack: RackState, frames: int) -> int:
    """Turns the buses into the bus OUTPUT and clears them. Returns how many slots are awake."""
    order = int(rack.slots[_CHORUS_SLOT].wanted.stages[0].settings[2 * AUX] > 0)
    awake = 0
    for turn in range(_ORDERS.shape[1]):
        slot, number = rack.slots[_ORDERS[order, turn, 0]], _ORDERS[order, turn, 1]
        if slot.awake or not rack.silent_buses >> number & 1:
            rack.silent_buses &= ~(1 << number)
            run_slot(rack, slot, bus(rack, number), frames, float(_ORDERS[order, turn, 2]))
        awake += slot.awake
    output = bus(rack, OUTPUT)
    copy_bus(output, bus(rack, DIRECT))
    level = energy(output)
    if not level < np.inf:
        clear_bus(output)
    for number in range(OUTPUT):
        if not rack.silent_buses >> number & 1:
            clear_bus(bus(rack, number))
    rack.silent_buses = 0
    rack.frame += frames
    return awake + int(level > 0)


@c_function(int, float)
def memory_bytes(kernel: int, rate: float) -> int:
    return bytes_needed(kernel, rate)


globals().update({kind: module.run for kind, module in zip(KERNELS, MODULES, strict=True)})
