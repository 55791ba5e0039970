"""The kernel's memory. Python sets it up, and afterwards only reads the figures."""

from enum import IntEnum
from typing import Annotated

from midirouter.neutral._player import MOST_DEVICES
from midirouter.synth._messages import (
    MOST_COMMAND_BYTES,
    MOST_LINKS,
    MOST_POLES,
    PATCH_FILTERS,
    Contour,
    Controls,
    Movement,
    Recipe,
    Region,
    Strike,
    Style,
)
from midirouter.synth._struct import F32, F64, I16, I32, I64, POINTER, Struct, struct
from midirouter.synth.effects._layout import BUSES
from midirouter.synth.font._generators import GENERATORS

BLOCK = 64  # The most frames between two updates of the envelopes and LFOs.
LANES = 16  # Voices computed side by side.
HALF_LANES = LANES // 2
SENDS = 4  # The voice's own bus, then reverb, chorus and aux.
POSITION_BITS = 22  # Of fraction, in a position that counts from the start of its block.
MOST_SPAN = (1 << 32 - POSITION_BITS) + 32  # Frames of a sample that one block can read.
HUSHED = BUSES  # In place of a bus, for voices too faint to be worth computing.
RING_BYTES = 1 << 22


class PoleSlot(IntEnum):
    """A voice's one-pole filters. Each keeps its place, so that its state stays its own."""

    PART_BASS = 0
    NOTE_BASS = 1
    PART_TREBLE = 2
    NOTE_TREBLE = 3
    HIGHPASS = 4  # Two of them.
    PATCH = 6


POLES = PoleSlot.PATCH + PATCH_FILTERS * MOST_POLES


@struct
class Ring(Struct):
    """One writer and one reader. The counts only grow, and lie on separate cache lines."""

    written: Annotated[list[I64], 8]
    read: Annotated[list[I64], 8]
    data: Annotated[list[I64], RING_BYTES // 8]


@struct
class Batch(Struct):
    """Voices that are computed together, because they go to one bus: an element for each.

    A voice keeps its lane, so that a calm one is played from these rows alone.
    """

    cutoff_octaves: Annotated[list[F32], LANES]  # From the rate.
    cutoff_slope: Annotated[list[F32], LANES]
    inverse_q: Annotated[list[F32], LANES]
    band_state: Annotated[list[F32], LANES]
    low_state: Annotated[list[F32], LANES]
    level_octaves: Annotated[list[F32], LANES]
    level_slope: Annotated[list[F32], LANES]
    amplitude: Annotated[list[F32], LANES]
    gain: Annotated[list[F32], LANES]  # At the end of the last block.
    left: Annotated[list[F32], LANES]
    right: Annotated[list[F32], LANES]
    sends: Annotated[list[F32], SENDS * LANES]
    address: Annotated[list[I64], LANES]
    phase: Annotated[list[I64], LANES]
    step: Annotated[list[I64], LANES]
    curve: Annotated[list[I64], LANES]
    due: Annotated[list[I64], LANES]  # The frame until which the rows need nothing of the voice.
    voices: Annotated[list[I64], LANES]
    count: I64
    used_sends: I64
    used_poles: I64
    below: I64  # The address of the next batch of its pile, or 0.
    padding: Annotated[list[I64], 4]


@struct
class Master(Struct):
    left: F32
    right: F32


@struct
class DeviceState(Struct):
    # By bus, side, frame and lane: the lanes are added up once a block, not once a batch.
    sums: Annotated[list[F32], BUSES * 2 * BLOCK * HALF_LANES]
    piles: Annotated[list[I64], BUSES + 1]  # The top batch of each, which alone may have room.
    summed_buses: I64  # A bit for each.
    rack: I64
    rack_silent_buses: I64  # The address of that field.
    rack_process: I64
    rack_buses: I64
    master: Master
    master_now: Master


@struct
class PartState(Struct):
    device: Annotated[DeviceState, POINTER]
    version: I64  # Counts the writes to `controls`.
    sounding: I64
    glided: I64
    serial: I64  # Of the note that is starting.
    controls: Controls


@struct
class Envelope(Struct):
    value: F64
    slope: F64  # A frame.
    frames_left: F64
    fallen: F64  # How far the release has gone, from 0 to 1.
    fall: F64  # A frame.
    stage: I64
    contour: Contour


@struct
class Lfo(Struct):
    phase: F64
    step: F64
    delay_frames: F64
    to_pitch: F32
    to_cutoff: F32
    to_level_db: F32
    tremolo: F32


@struct
class Slide(Struct):
    """An offset that moves in a straight line to its goal."""

    cents: F32
    goal: F32
    speed: F32  # A frame.


@struct
class Placement(Struct):
    left: F32
    right: F32
    sends: Annotated[list[F32], SENDS]


@struct
class Settings(Struct):
    """What would click if it jumped."""

    placement: Placement
    level: F32
    cutoff_cents: F32
    inverse_q: F32


@struct
class Pole(Struct):
    """Gives `direct` times its input plus `low` times what is below its corner."""

    coefficient: F32
    direct: F32
    low: F32
    direct_now: F32
    low_now: F32
    state: F32


@struct
class PatchState(Struct):
    pitch_envelope: Envelope
    lfo_phase: F64
    lfo: F64
    random_phase: F64
    random: F64
    earlier_random: F64
    recipe: Recipe


@struct
class Voice(Struct):
    part: Annotated[PartState, POINTER]
    batch: Annotated[Batch, POINTER]
    lane: I32
    pile: I32
    next_pile: I32
    version: I64
    frame: I64  # Of the engine, when what follows was last true.
    age: F64  # In frames.
    # The sample, in frames. `phase` and `step` have 32 bits of fraction.
    address: I64
    fine_address: I64
    phase: I64
    step: I64
    curve: I64  # Half of what `step` gains in a frame, so n frames add step * n + curve * n * n.
    end: I32
    loop_start: I32
    loop_end: I32
    loop_mode: I32
    bus: I32
    next_bus: I32
    used_sends: I32  # A bit for each.
    used_poles: I32
    is_finished: I32
    has_shifted: I32  # Its placement has moved from `earlier` in this block.
    calm_frames: I32  # For so long, it moves only by `curve` and these slopes.
    level_slope: F32  # In octaves a frame.
    cutoff_slope: F32
    level_octaves: F32
    amplitude: F32  # A further factor for the level.
    cutoff_octaves: F32  # From the rate.
    gain: F32  # These three are as its batch last had them.
    band_state: F32
    low_state: F32
    now: Settings
    peak: F32  # Of what is left of its sample, looked up at `peak_index`.
    peak_index: I32
    damping: F64
    moved_age: F64  # When its envelopes and LFOs last moved, and how it was damped then.
    moved_damping: F64
    is_patch: I32
    wobbles: I16  # An LFO has some effect.
    slides: I16
    settling_frames: F32
    cut: F32  # Falls from 1 by `cut_speed` a frame once the voice must make way.
    cut_speed: F32
    fade_db: F32  # A frame.
    pitch_cents: F64  # 0 plays a frame of the sample for each frame of output.
    modulation_to_pitch: F32
    modulation_to_cutoff: F32
    level: Envelope
    modulation: Envelope
    modulation_age: F64
    last_modulation: F64
    vibrato: Lfo
    mod_lfo: Lfo
    slid_frame: I64  # When these three last moved.
    portamento: Slide
    pitch_slide: Slide
    cutoff_slide: Slide
    goal: Settings
    earlier: Placement
    moved: Movement
    is_key_down: I32
    is_latched: I32
    is_let_go: I32  # No pedal holds it any longer.
    group: I32
    strike: Strike
    style: Style
    poles: Annotated[list[Pole], POLES]
    generators: Annotated[list[F32], GENERATORS + MOST_LINKS]  # With the modulators' work.
    patch: PatchState
    region: Region


@struct
class Ramps(Struct):
    start: Annotated[list[F32], LANES]
    end: Annotated[list[F32], LANES]


@struct
class Bench(Struct):
    """Where one batch is computed."""

    signal: Annotated[list[F32], BLOCK * LANES]
    indices: Annotated[list[I32], (BLOCK + 2) * HALF_LANES]  # The whole frames of each position.
    fractions: Annotated[list[F32], (BLOCK + 2) * HALF_LANES]
    sources: Annotated[list[I64], LANES]  # The address that the positions count from.
    fine_sources: Annotated[list[I64], LANES]
    position: Annotated[list[I32], LANES]
    stride: Annotated[list[I32], LANES]
    # Where a placement that is shifting starts.
    left: Annotated[list[F32], LANES]
    right: Annotated[list[F32], LANES]
    sends: Annotated[list[F32], SENDS * LANES]
    pole_coefficient: Annotated[list[F32], LANES]
    pole_state: Annotated[list[F32], LANES]
    pole_direct: Ramps
    pole_low: Ramps
    # For each lane, a copy of what it reads when that is not in one piece.
    stitched: Annotated[list[I16], LANES * MOST_SPAN]
    fine_stitched: Annotated[list[I16], LANES * MOST_SPAN]
    silence: Annotated[list[I16], MOST_SPAN]


@struct
class EngineState(Struct):
    bench: Bench
    mix: Annotated[list[F32], 2 * BLOCK]
    ring: Ring
    command: Annotated[list[I64], MOST_COMMAND_BYTES // 8]
    devices: Annotated[list[I64], MOST_DEVICES]
    device_count: I64
    rate: F64
    key_0_octaves: F64  # Of 0 absolute cents, from the rate.
    frame: I64
    slots: I64  # The address of every voice's address. The first `active` are in use.
    slot_count: I64
    active: I64
    polyphony: I64
    sounding: I64  # The active voices that have not been cut.
    spare_batches: I64  # A pile of those not in use.
    any_written: I64  # Some part's controls have changed since the last block.
    any_leaving: I64  # Some voice has finished, or belongs in another pile.
    faintest: F64  # The least gain, times a sample's peak, that can be heard.
    most_sounding: I64
    stolen: I64
    seed: I64
    limiter_gain: F64
    limiter_goal: F64
    limiter_hold_frames: F64
