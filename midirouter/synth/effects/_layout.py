"""The memory that Python and the compiled rack share."""

from typing import Annotated

from midirouter.neutral._blocks import BLOCKS, OUT
from midirouter.neutral._parameters import INSERT_SLOTS, SLOTS
from midirouter.synth._struct import F32, F64, I64, Struct, struct

MOST_FRAMES = 64
MOST_BLOCKS = 8
MOST_LANES = 16  # The kernel's vectors are no longer.

# From the buses to the synth's output, so that a full arrangement seldom reaches the limiter.
HEADROOM = 0.35

# DRY goes through the master equaliser and DIRECT passes it by.
DRY, DIRECT, REVERB, CHORUS, AUX, INSERT = range(6)
OUTPUT = INSERT + len(INSERT_SLOTS)
BUSES = OUTPUT + 1
# Scratch buses: a few frames of a changing slot, then three for a chain.
STEP, CHAIN_INPUT, CHAIN_DRY, CHAIN_SUM = range(BUSES, BUSES + 4)
DRY_COPIES = CHAIN_SUM + 1  # From the bus that a block works on to its dry copy.

# Kinds of block that differ from another only in their defaults.
SAME_AS = {"flanger": "chorus", "ensemble": "chorus", "limiter": "compressor"}
KERNELS = tuple(kind for kind in BLOCKS if kind != OUT and kind not in SAME_AS)
# What a kernel reads, in order. The parameters that all blocks have become a `Mixing`.
SETTINGS = {kind: tuple(n for n in BLOCKS[kind] if n not in BLOCKS[OUT]) for kind in KERNELS}
MOST_SETTINGS = max(len(names) for names in SETTINGS.values())


@struct
class Mixing(Struct):
    """Pairs are left and right. A filter's amount lets it be switched without a click."""

    dry: Annotated[list[F64], 2]
    wet: Annotated[list[F64], 2]
    fold: F64
    highpass_amount: F64
    highpass_hz: F64
    lowpass_amount: F64
    lowpass_hz: F64


@struct
class ChainStage(Struct):
    """A block. A plan's first stands for the whole chain: its settings are gains into the buses."""

    mixing: Mixing
    settings: Annotated[list[F64], MOST_SETTINGS]
    kernel: I64
    memory: I64
    starts_branch: I64


@struct
class Plan(Struct):
    changed: I64
    generation: I64  # A new one cuts the tails.
    stage_count: I64
    stages: Annotated[list[ChainStage], 1 + MOST_BLOCKS]


@struct
class StereoFilter(Struct):
    slope: F64
    scale: F64
    of_input: F64
    of_band: F64
    of_low: F64
    left_band: F64
    left_low: F64
    right_band: F64
    right_low: F64
    unrolled: I64  # Whether these hold its responses over one vector of frames:
    to_impulse: Annotated[list[F32], 2 * MOST_LANES]  # After as many zeros.
    from_band: Annotated[list[F32], MOST_LANES]
    from_low: Annotated[list[F32], MOST_LANES]
    into_band: Annotated[list[F32], MOST_LANES]
    into_low: Annotated[list[F32], MOST_LANES]
    band_carries: Annotated[list[F64], 2]  # From the band's memory to each memory.
    low_carries: Annotated[list[F64], 2]


@struct
class Running(Struct):
    highpass: StereoFilter
    lowpass: StereoFilter
    moving: I64
    retuning: I64  # Not only its mix is moving, but the block's own settings.


@struct
class Slot(Struct):
    """Python writes only `wanted`. The rack brings `current` to it smoothly."""

    wanted: Plan
    current: Plan
    running: Annotated[list[Running], 1 + MOST_BLOCKS]
    kept_gains: Annotated[list[F64], 2 * OUTPUT]
    awake: I64
    leaving: I64
    glide_frames: I64
    quiet_frames: I64
    presence: F64


@struct
class RackState(Struct):
    buses: Annotated[list[F32], (DRY_COPIES + STEP + 1) * 2 * MOST_FRAMES]
    rate: F64
    frame: I64
    runaways: I64
    silent_buses: I64  # A bit for each that the caller knows to be empty. `process` clears it.
    kernels: Annotated[list[I64], len(KERNELS)]
    slots: Annotated[list[Slot], len(SLOTS)]
