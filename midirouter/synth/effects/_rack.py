"""One device's effects: turns its events into plans for the compiled rack."""

import ctypes
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from midirouter.neutral._blocks import block_parameter, block_values
from midirouter.neutral._effects import Controlled, Effect
from midirouter.neutral._events import (
    Baseline,
    EffectParameter,
    EffectType,
    Event,
    PartParameter,
    Reset,
    Setting,
)
from midirouter.neutral._parameters import SLOTS
from midirouter.neutral._state import setting_key
from midirouter.synth._kernels import EFFECTS
from midirouter.synth._struct import F64, Struct, allocate, offsets, struct
from midirouter.synth.effects._layout import BUSES, KERNELS, MOST_FRAMES, RackState
from midirouter.synth.effects._plan import chain_stages, link_chain, plan
from midirouter.synth.effects._wiring import PART_NAMES, SEND_BUSES, Wiring

Write: TypeAlias = tuple[int, bytes]  # To be copied to that address between two `process` calls.

_NOTHING = Effect("none")
_AT_POWER_ON = {
    "reverb": Effect("Hall", "reverb", "hall", {"reverb.time_s": 1.8}),
    "chorus": Effect("Chorus", "chorus", "chorus", {"chorus.feedback": 0.06}),
}


@struct
class _Word(Struct):
    """Only the compiled code knows what a block's state holds."""

    value: F64


class _Code(NamedTuple):
    process: int
    memory_bytes: int
    kernels: Sequence[int]


@cache
def load_code() -> _Code:
    process, memory_bytes, *kernels = EFFECTS.addresses("process", "memory_bytes", *KERNELS)
    return _Code(process, memory_bytes, kernels)


class Rack:
    """`process_address` is `int64 process(void *address, int64 frames)`.

    It turns what has been added to `buses` into `buses[OUTPUT]`, clears the others, and returns 0
    once even the tails are silent.
    """

    def __init__(self, rate: int) -> None:
        code = load_code()
        self._rate = rate
        self._state = allocate(RackState)[0]
        self._state.rate, self._state.kernels[:] = rate, code.kernels
        self.address = ctypes.addressof(self._state)
        self.silent_buses_address = self.address + offsets(RackState)["silent_buses"]
        self.process_address = code.process
        self.buses = np.ctypeslib.as_array(self._state.buses).reshape(-1, 2, MOST_FRAMES)[:BUSES]
        plans = (ctypes.addressof(slot.wanted) for slot in self._state.slots)
        self._addresses = dict(zip(SLOTS, plans, strict=True))
        # A slot keeps every state that it has had, for the audio thread may still be using it.
        self._states: dict[tuple[str, str, int], ctypes.Array[_Word]] = {}
        self._generation = 0
        self._sent: dict[str, bytes] = {}
        self._forget()
        for address, data in self._writes(SLOTS):
            ctypes.memmove(address, data, len(data))

    @property
    def runaways(self) -> int:
        """How often a slot has been cleared because its sound grew beyond all bounds."""
        return self._state.runaways

    def play(self, event: Event, port: int = 0) -> Sequence[Write]:
        if isinstance(event, bytes):
            slots = self._wiring.move(event, port)
            return self._writes(filter(self._moved, slots)) if slots else ()
        if isinstance(event, Reset):
            self._forget()
            for setting in event.defaults:
                self._set(setting)
            return self.silence()
        if isinstance(event, Baseline):
            for setting in (*event.defaults, *self._told.values()):
                self._set(setting)
            return self._writes(SLOTS)
        if isinstance(event, EffectType | EffectParameter | PartParameter):
            key = setting_key(event)
            self._told.pop(key, None)
            self._told[key] = event
            return self._writes(self._set(event))
        return ()

    def silence(self) -> Sequence[Write]:
        """Cuts the tails."""
        self._generation += 1
        return self._writes(SLOTS)

    def _forget(self) -> None:
        self._effects = dict.fromkeys(SLOTS, _NOTHING) | _AT_POWER_ON
        self._wiring = Wiring()
        self._told: dict[Hashable, Setting] = {}  # In order, to be laid over a late baseline.
        self._travel: dict[str, tuple[float, float]] = {}

    def _set(self, event: Setting) -> Sequence[str]:
        """Returns the slots that this may change."""
        match event:
            case PartParameter(part, name, value) if name in PART_NAMES:
                return self._wiring.set_part(part, name, value)
            case EffectType(slot, effect) if slot in SLOTS:
                self._effects[slot] = effect
            case EffectParameter(slot, name, value) if slot in SLOTS and math.isfinite(value):
                if block_parameter(name):
                    old = self._effects[slot]
                    self._effects[slot] = replace(old, values={**old.values, name: value})
                else:
                    self._wiring.set_slot(slot, name, value)
            case _:
                return ()
        return (slot,)

    def _moved(self, slot: str) -> bool:
        return self._wiring.travel(slot) != self._travel.get(slot)

    def _writes(self, slots: Iterable[str]) -> list[Write]:
        writes = []
        for slot in slots:
            data = self._plan(slot)
            if data != self._sent.get(slot):
                self._sent[slot] = data
                writes.append((self._addresses[slot], data))
        return writes

    def _plan(self, slot: str) -> bytes:
        effect, is_send = self._effects[slot], slot in SEND_BUSES
        self._travel[slot] = self._wiring.travel(slot)
        for control, travel in zip(effect.controlled, self._travel[slot], strict=False):
            if travel and block_parameter(control.name):
                value = _swept(effect, control, travel)
                effect = replace(effect, values={**effect.values, control.name: value})
        links = link_chain(effect.chain, is_send, lambda *block: self._memory(slot, *block))
        gains = self._wiring.bus_gains(slot)
        return plan(effect, chain_stages(effect, links), is_send, gains, self._generation)

    def _memory(self, slot: str, kernel: str, number: int) -> int:
        if (slot, kernel, number) not in self._states:
            measure = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_double)
            size = measure(load_code().memory_bytes)(KERNELS.index(kernel), self._rate)
            self._states[slot, kernel, number] = allocate(_Word, size // ctypes.sizeof(_Word))
        return ctypes.addressof(self._states[slot, kernel, number])


def _swept(effect: Effect, control: Controlled, travel: float) -> float:
    """The parameter, moved by that share of its range. Frequencies move by octaves."""
    block, _, name = control.name.partition(".")
    value, low, high = block_values(effect, block)[name], control.low, control.high
    if name == "frequency_hz" and min(low, high) > 0:
        value *= math.pow(high / low, travel)
    else:
        value += (high - low) * travel
    return min(max(low, high), max(min(low, high), value))
