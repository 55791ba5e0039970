"""The synthesizer: devices play neutral events, and one output mixes them.

One thread at a time feeds an engine's devices. One thread, which may be another, renders.
"""

import ctypes
import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from midirouter._errors import MidirouterError, UsageError
from midirouter.neutral._events import Event
from midirouter.neutral._player import (
    DEFAULT_POLYPHONY,
    DEFAULT_RATE_HZ,
    MOST_DEVICES,
    MOST_POLYPHONY,
)
from midirouter.synth._kernels import EFFECTS, VOICES
from midirouter.synth._queue import CommandQueue
from midirouter.synth._state import HUSHED, LANES, Batch, EngineState, Voice
from midirouter.synth._struct import allocate
from midirouter.synth.effects._layout import HEADROOM
from midirouter.synth.font._generators import KEY_0_HZ
from midirouter.synth.font._presets import Font
from midirouter.synth.font._stack import FontStack
from midirouter.synth.instruments._library import Library
from midirouter.synth.parts._module import Module

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8000, 192000

_Render = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


class RenderEntry(NamedTuple):
    """`void render(void *state, float *interleaved_stereo, int64_t frames)`, free of the GIL.

    It may be called only while its engine is alive.
    """

    address: int
    state: int


class Figures(NamedTuple):
    voices: int
    most_voices: int
    stolen: int
    ring_drops: int


@cache
def load_kernel() -> tuple[int, ...]:
    """The addresses of `render` and `push`. The first call on a machine compiles them."""
    if not VOICES.stored():
        threading.Thread(target=_compile_effects, daemon=True).start()
    return VOICES.addresses("render", "push")


def _compile_effects() -> None:
    with suppress(MidirouterError, OSError):  # The first rack tries again, and reports it.
        EFFECTS.compile()


class Device:
    """An emulated sound module, until it is closed."""

    def __init__(self, queue: CommandQueue, module: Module, spares: list[Module]) -> None:
        self._queue = queue
        self._module: Module | None = module
        self._spares = spares

    def play(self, event: Event, port: int = 0, frame: int | None = None) -> None:
        """Takes effect at `frame`, or at once, but never before the engine's earlier events."""
        if module := self._module:
            if frame is not None and frame > self._queue.frame:
                self._queue.frame = frame
            module.play(event, port)

    def use_font(self, font: Font | None) -> None:
        """Puts a font before the engine's, for this device alone."""
        if self._module:
            self._module.use_font(font)

    def close(self) -> None:
        module, self._module = self._module, None
        if module:
            module.switch_off()
            self._spares.append(module)  # The kernel still reads its memory.


class Engine:
    def __init__(
        self,
        fonts: Sequence[Path | Font],
        rate: int = DEFAULT_RATE_HZ,
        polyphony: int = DEFAULT_POLYPHONY,
        gain_db: float = 0.0,
        live: bool = False,
        bits: int = 16,
    ) -> None:
        """A `live` engine reads a sound's samples ahead, as soon as the sound is chosen.

        A voice that stays below half of the lowest of `bits` is followed, but not computed.
        """
        if not LOWEST_RATE_HZ <= rate <= HIGHEST_RATE_HZ:
            raise UsageError(f"the rate must be {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}, not {rate}")
        if not 1 <= polyphony <= MOST_POLYPHONY:
            raise UsageError(f"the polyphony must be 1 to {MOST_POLYPHONY}, not {polyphony}")
        self.rate = rate
        self._gain = HEADROOM * 10 ** (gain_db / 20)
        self._library = Library(FontStack(fonts), reads_ahead=live)
        self._voices = allocate(Voice, 2 * polyphony)
        self._slots = np.array([ctypes.addressof(voice) for voice in self._voices], np.int64)
        self._state = state = allocate(EngineState)[0]
        state.rate, state.polyphony = rate, polyphony
        state.key_0_octaves = math.log2(KEY_0_HZ / rate)
        state.slots, state.slot_count = self._slots.ctypes.data, len(self._slots)
        self._batches = allocate(Batch, len(self._slots) // LANES + MOST_DEVICES * (HUSHED + 1))
        for batch in self._batches:
            batch.below, state.spare_batches = state.spare_batches, ctypes.addressof(batch)
        state.faintest = 2.0**-bits / self._gain
        state.limiter_gain = state.limiter_goal = 1.0
        render, push = load_kernel()
        self.entry = RenderEntry(render, ctypes.addressof(state))
        self._render = _Render(render)
        self._queue = CommandQueue(push, state)
        self._modules: list[Module] = []
        self._spares: list[Module] = []

    @property
    def frame(self) -> int:
        """How many frames have been rendered."""
        return self._state.frame

    def open_device(self) -> Device:
        if self._spares:
            return Device(self._queue, self._spares.pop(), self._spares)
        if len(self._modules) == MOST_DEVICES:
            raise MidirouterError(f"the synth plays at most {MOST_DEVICES} devices at once")
        self._modules.append(Module(self._queue, self._library, self.rate, self._gain))
        return Device(self._queue, self._modules[-1], self._spares)

    def render(self, out: NDArray[np.float32]) -> None:
        """Overwrites `out` with the next frames."""
        if out.dtype != np.float32 or out.shape[1:] != (2,) or not out.flags.carray:
            raise ValueError("the output must be a writable, contiguous float32[frames, 2]")
        first, end = self.frame, self.frame + len(out)
        while self.frame < end:
            waiting = self._queue.flush()
            until = end if waiting is None else min(end, max(self.frame, waiting))
            self._render(
                self.entry.state, out[self.frame - first :].ctypes.data, until - self.frame
            )

    def figures(self) -> Figures:
        state = self._state
        return Figures(state.sounding, state.most_sounding, state.stolen, self._queue.dropped_notes)
