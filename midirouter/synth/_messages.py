"""What Python tells the kernel: commands, a part's controls, and the makings of a voice.

Whatever follows a command must fill whole 8-byte words.
"""

from enum import IntEnum
from typing import Annotated

from midirouter.neutral._patch import MOST_STAGES
from midirouter.synth._struct import F32, F64, I16, I32, I64, Struct, struct
from midirouter.synth.font._generators import GENERATORS

KEYS = 128
ANY_KEY = -1
UNSET = -1
MOST_MODULATORS = 64
MOST_LINKS = 16  # Modulators of a region that others feed.
PEAK_BITS = 11
MOST_COMMAND_BYTES = 16384
PATCH_FILTERS = 2
MOST_POLES = 3
ENVELOPE_STAGES = MOST_STAGES + 1  # The delay comes first.
SWITCH_ON = 64


class Action(IntEnum):
    WRITE = 0  # Copies the `count` bytes that follow to `address`.
    START = 1  # A Strike and a Style follow, then a Recipe if it is a patch, then a Region.
    KEY_UP = 2  # `value` is the release velocity.
    RESTRIKE = 3  # Lets go of what only the pedals hold.
    CUT = 4
    LATCH = 5  # The sostenuto pedal goes down.
    PEDAL = 6  # The pedals' controls have changed.
    GLIDE = 7  # The voices of `key` take the pitch of the Strike that follows.
    ATTACH = 8  # The device at `address` joins the mix.
    EARLIER_KEY_UP = 9  # KEY_UP for the notes before that of the Strike that follows.


class Source(IntEnum):
    """What a modulator can read, after the 128 controllers."""

    PRESSURE = 128
    BEND = 129
    BEND_RANGE = 130
    FULL = 131
    KEY_PRESSURE = 132
    VELOCITY = 133
    KEY = 134
    # These belong to patches, and no curve bends them.
    LFO = 135
    RANDOM = 136
    SMOOTH_RANDOM = 137
    PITCH_ENVELOPE = 138
    FILTER_ENVELOPE = 139
    LEVEL_ENVELOPE = 140
    LINK = 141  # The first of MOST_LINKS. Each is fed like a generator, numbered after the others.


class Curve(IntEnum):
    """The bits above a SoundFont modulator's source number."""

    FALLING = 1
    BIPOLAR = 2
    CONCAVE = 4
    CONVEX = 8
    SWITCH = 12


class LfoShape(IntEnum):
    SINE = 0
    TRIANGLE = 1
    SAW = 2
    SQUARE = 3


@struct
class Command(Struct):
    size: I32  # With what follows.
    action: I32
    frame: I64  # With 0 it comes straight after the command before.
    part: I64  # An address. A write to no part has 0.
    address: I64  # For RESTRIKE and CUT, the serial of the Strikes that follow without one.
    count: I32
    key: I16
    value: I16


@struct
class Tone(Struct):
    """How a part, or one note, differs from the font."""

    cutoff_cents: F32
    highpass_cents: F32
    resonance_db: F32
    resonance_undamping: F32  # Taken from the damping, which is 1 with no resonance.
    attack_octaves: F32
    decay_octaves: F32
    release_octaves: F32
    least_attack_s: F32
    least_release_s: F32
    eq_bass: F32
    eq_treble: F32
    eq_bass_frequency: F32
    eq_treble_frequency: F32


@struct
class Adjustment(Struct):
    """A voice's own value is multiplied, added to, and held between two limits."""

    factor: F32
    added: F32
    least: F32
    most: F32


@struct
class Vibrato(Struct):
    hz: Adjustment
    cents: Adjustment
    delay_s: Adjustment


@struct
class Movement(Struct):
    """The destinations of the controller matrix."""

    pitch: F32
    cutoff: F32
    amplitude: F32
    lfo_rate: F32
    lfo_pitch: F32
    lfo_cutoff: F32
    lfo_amplitude: F32
    lfo2_rate: F32
    lfo2_pitch: F32
    lfo2_cutoff: F32
    lfo2_amplitude: F32


@struct
class Controls(Struct):
    """A part. A field that has the name of a neutral parameter holds that parameter."""

    sources: Annotated[list[F32], Source.FULL + 1]  # From 0 to 127; the bend range in semitones.
    key_pressure: Annotated[list[F32], KEYS]
    key_cents: Annotated[list[F32], KEYS]
    generator_offsets: Annotated[list[F32], GENERATORS]  # From SoundFont NRPNs.
    fixed_cutoff: F32  # Unless UNSET, these replace the font's generators.
    fixed_resonance: F32
    tone: Tone
    moved: Movement  # By all sources together but the next.
    by_key_pressure: Movement  # At full pressure.
    wheel_vibrato_cents: F32
    tune_cents: F32
    bus: F32
    damping: F32  # How firmly a key that is up is damped, from 0 to 1.
    catches: F32  # The pedal can catch a note that is already dying away.
    dry_level: F32
    reverb_send: F32
    chorus_send: F32
    aux_send: F32
    detune: F32
    voice_reserve: F32
    filter_envelope_depth: F32
    vibrato: Vibrato
    pan_linearity: F32  # 0 pans with equal power, 1 with equal amplitude.
    resonance_loss: F32
    choke_s: F32
    pitch_initial_level: F32
    pitch_attack: F32
    pitch_release_level: F32
    pitch_release: F32


@struct
class Strike(Struct):
    """One press of a key."""

    serial: I64  # The same for all the voices of a note, so that they do not cut each other.
    played_key: I16  # Finds the voice again.
    key: I16  # Gives the pitch.
    interval: I16  # From the note's own key to `key`, for a voice that doubles it.
    is_legato: I16  # Has no attack of its own.
    unless_glided: I16  # Starts only if the last GLIDE found no voice.
    velocity: F32
    pan: F32  # From -500 to 500, as in a font.
    softness: F32  # From 0 to 1.
    slide_cents: F32
    slide_s: F32


@struct
class Style(Struct):
    """How a note differs from the font: a drum's edits, or the traits of a missing variation."""

    tone: Tone
    gain: F32
    pan: F32
    pan_by_octave: F32
    cents: F32
    fade_db_s: F32
    sweep_cents: F32  # The cutoff starts this far off.
    scoop_cents: F32  # The pitch starts this far off.
    reverb_send: F32  # These three scale the part's.
    chorus_send: F32
    aux_send: F32
    group: I16  # Unless UNSET, this replaces the font's exclusive class.
    is_drum: I16
    ignores_key_up: I16
    ignores_sustain: I16
    is_patch: I64


@struct
class Modulator(Struct):
    source: I16
    curve: I16
    via: I16
    via_curve: I16
    destination: I16
    is_absolute: I16
    amount: F32


@struct
class Region(Struct):
    """A sample and all that the font says of it. Only the modulators in use are sent."""

    address: I64
    fine_address: I64  # Unless 0, what a 24-bit sample has below those 16 bits.
    peaks: I64  # The address of the loudest that is yet to come, every 2 ** PEAK_BITS frames.
    length: I32
    loop_start: I32
    loop_end: I32
    modulator_count: I32
    rate_hz: F32
    root: F32
    wheel_vibrato: F32  # The share of the usual depth that the font leaves to the wheel.
    correction_cents: F32
    generators: Annotated[list[F32], GENERATORS]
    modulators: Annotated[list[Modulator], MOST_MODULATORS]


@struct
class Contour(Struct):
    """An envelope as straight lines."""

    seconds: Annotated[list[F32], ENVELOPE_STAGES]
    levels: Annotated[list[F32], ENVELOPE_STAGES]
    stages: I16
    repeats: I16
    finishes: I32  # Ignores the key, and releases after its last stage.
    release_s: F32
    release_by_velocity: F32


@struct
class Poles(Struct):
    """A patch's filter. Its cutoff is the generator CUTOFF1 or CUTOFF2."""

    count: I32
    is_highpass: I32


@struct
class Recipe(Struct):
    """What a patch's layer has beyond a Region."""

    level: Contour
    filter: Contour
    pitch: Contour
    filters: Annotated[list[Poles], PATCH_FILTERS]
    lfo_phase: F64  # In cycles. UNSET: it runs freely.
    lfo_hz: F32
    lfo_depth: F32
    lfo_fade_s: F32
    lfo_shape: I16
    lfo_is_positive: I16
    random_hz: F32
    solo: I32  # Unless 0, starting cuts the part's earlier voices that have this number.
    follows_tuning: I32
