"""What a block is to the rack.

A block's module has a `BLOCK` and an entry `run(p, s, x, frames)`. `p` holds its settings, by the
catalogue's names and in its units. `s` is its state, all zeros at the start. `run` replaces the
input with the wet signal: the left at `x[i]` and the right at `x[RIGHT + i]`. When `s.tuned` is
zero the settings have moved, and what is worked out from them must be worked out again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from midirouter.synth._state import LANES
from midirouter.synth._struct import F64, I64, Struct, struct
from midirouter.synth.effects._layout import DRY_COPIES, MOST_FRAMES, SETTINGS
from midirouter.synth.effects.kernel._machine import Samples, c_function

RIGHT = MOST_FRAMES
DRY_COPY = DRY_COPIES * 2 * MOST_FRAMES  # From `x` to the signal that the mix calls dry.
RING_GUARD = 2 * LANES  # Frames after each ring, so that vectors can be read across its end.


class Settings(Protocol):
    def __getattr__(self, name: str) -> float: ...


class BlockState(Struct):
    """What every block's state begins with."""

    rate: F64
    start_s: F64  # When it woke, so that LFOs seem never to have stopped.
    gap_s: F64  # The longest silence after which it may still sound. The block sets it.
    tuned: I64
    started: I64
    position: I64  # Frames since the start.
    rings: I64  # The address of its delay lines.
    mask: I64  # One less than the length of each.


_S = TypeVar("_S", bound=BlockState)
_F = TypeVar("_F", bound=Callable[..., None])


def block_state(kind: type[_S]) -> type[_S]:
    kind.__annotations__ = BlockState.__annotations__ | kind.__annotations__
    return struct(kind)


@block_state
class AnyBlockState(BlockState):
    pass


@dataclass(frozen=True)
class Block:
    """Settings glide to a new value, but for `jumps`, and `restarts`, which need a fresh start."""

    kind: str
    state: type[BlockState]
    rings: int = 0
    ring_s: float = 0
    most_frames: int = MOST_FRAMES  # Fewer for a block that moves its controls once a call.
    jumps: Sequence[str] = ()
    restarts: Sequence[str] = ()

    def entry(self, run: _F) -> _F:
        fields = {"__annotations__": dict.fromkeys(SETTINGS[self.kind], F64)}
        settings: type[Struct] = struct(type(f"{self.kind}_settings", (Struct,), fields))
        return c_function(settings, self.state, Samples, int, returns=False)(run)
