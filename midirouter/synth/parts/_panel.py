"""A part's parameters and controllers, and the kernel's copy of them."""

import ctypes
from array import array
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from midirouter.neutral._laws import Law, Laws, common_laws
from midirouter.neutral._parameters import (
    INSERT_SLOTS,
    MATRIX_SOURCES,
    PART_PARAMETERS,
    RANDOM_PAN,
    SCALE_NOTES,
)
from midirouter.synth._messages import KEYS, UNSET, Controls, Movement, Source
from midirouter.synth._queue import CommandQueue
from midirouter.synth._state import PartState
from midirouter.synth._struct import offsets
from midirouter.synth.effects._layout import DIRECT, DRY, INSERT
from midirouter.synth.instruments._instrument import Press
from midirouter.synth.instruments._tone import (
    TONE_NAMES,
    VIBRATO_NAMES,
    pan_linearity,
    tone,
    vibrato,
)

WHEEL, EXPRESSION, SOFT_PEDAL, LEGATO_PEDAL = 1, 11, 67, 68

_FIELDS = offsets(Controls, offsets(PartState)["controls"])
_FLOAT_BYTES = 4
_DESTINATIONS = tuple(Movement.__annotations__)
_DEFAULTS = {name: parameter.default for name, parameter in PART_PARAMETERS.items()}
# A font's modulators hear these parameters as the controllers that usually set them.
_AS_SOURCE = {"volume": 7, "pan": 10, "reverb_send": 91, "chorus_send": 93}
_AS_SOURCE["bend.pitch"] = Source.BEND_RANGE
_RESTING_SOURCES = {EXPRESSION: 127, Source.BEND: 64, **dict.fromkeys((8, *range(70, 80)), 64)}
# Songs sweep these, and they change nothing in how a note starts.
_SWEPT = frozenset({*_AS_SOURCE, *TONE_NAMES, *VIBRATO_NAMES})
_CENTRED = ("bend", "assign3", "assign4")


@cache
def _power_on_controls() -> bytes:
    laws = common_laws()
    controls = Controls(fixed_cutoff=UNSET, fixed_resonance=UNSET, damping=1, bus=DRY)
    for name, value in _DEFAULTS.items():
        if name in _FIELDS:
            setattr(controls, name, value)
        if name in _AS_SOURCE:
            controls.sources[_AS_SOURCE[name]] = value
    for source, position in _RESTING_SOURCES.items():
        controls.sources[source] = position
    controls.wheel_vibrato_cents = _DEFAULTS["mod.lfo_pitch"]
    controls.tone, controls.vibrato = tone(_DEFAULTS, laws), vibrato(_DEFAULTS, laws)
    for name, value in _constants(laws).items():
        setattr(controls, name, value)
    return bytes(controls)


def _constants(laws: Laws) -> dict[str, float]:
    return {
        "pan_linearity": pan_linearity(laws),
        "resonance_loss": laws.resonance_loss,
        "choke_s": laws.choke_s,
    }


@lru_cache(maxsize=16)
def _remembering(law: Law) -> Callable[[float], float]:
    return lru_cache(maxsize=1024)(law)


class UsualNote(NamedTuple):
    """What a key did, and will do again at that velocity until a setting changes."""

    press: Press
    ending: int  # The action for what the key still sounds.
    starts: bytes


class Panel:
    def __init__(self, queue: CommandQueue, state: PartState) -> None:
        self.address = ctypes.addressof(state)
        self.laws = common_laws()
        self.velocity = _remembering(self.laws.velocity)
        self.piano_damping = _remembering(self.laws.piano_damping)
        self.values = dict(_DEFAULTS)
        self.positions: dict[int, float] = {}  # Of the sources that have moved.
        self.key_cents: tuple[float, ...] = (0.0,) * KEYS
        self.usual_notes: dict[tuple[int, float], UsualNote] = {}  # By key and velocity.
        self._queue = queue
        self._master_cents = 0.0
        self._matrix: dict[str, dict[str, float]] = {}
        self._write_bytes("sources", _power_on_controls())

    def follow(self, laws: Laws) -> None:
        self.usual_notes.clear()
        if laws == self.laws:
            return
        self.laws = laws
        self.velocity = _remembering(laws.velocity)
        self.piano_damping = _remembering(laws.piano_damping)
        for name, value in _constants(laws).items():
            self.write(name, (value,))
        self._write_bytes("tone", bytes(tone(self.values, laws)))
        self._write_bytes("vibrato", bytes(vibrato(self.values, laws)))

    def _write_bytes(self, field: str, data: bytes) -> None:
        self._queue.write(self.address + _FIELDS[field], data, self.address)

    def write(self, field: str, values: Iterable[float], index: int = 0) -> None:
        address = self.address + _FIELDS[field] + _FLOAT_BYTES * index
        self._queue.write(address, array("f", values).tobytes(), self.address)

    def set(self, name: str, value: float) -> None:
        if self.values[name] == value:
            return
        if name not in _SWEPT or (name == "pan" and value == RANDOM_PAN):
            self.usual_notes.clear()
        self.values[name] = value
        if name in _FIELDS:
            self.write(name, (value,))
        if name in _AS_SOURCE:
            # A font's pan reaches the right edge only at 128.
            position = {RANDOM_PAN: 64, 1: 0, 127: 128}.get(int(value)) if name == "pan" else None
            self.write("sources", (value if position is None else position,), _AS_SOURCE[name])
        elif name in TONE_NAMES:
            self._write_bytes("tone", bytes(tone(self.values, self.laws)))
        elif name in VIBRATO_NAMES:
            self._write_bytes("vibrato", bytes(vibrato(self.values, self.laws)))
        elif name == "mod.lfo_pitch":
            self.write("wheel_vibrato_cents", (value,))
        elif "." in name:
            self._set_matrix(name, value)
        elif name in ("coarse_tune", "fine_tune"):
            self.tune(self._master_cents)
        elif name in SCALE_NOTES:
            self.tune_keys(self.key_cents)
        elif name in INSERT_SLOTS or name == "master_eq":
            inserts = (INSERT + n for n, slot in enumerate(INSERT_SLOTS) if self.values[slot])
            self.write("bus", (next(inserts, DRY if self.values["master_eq"] else DIRECT),))

    def tune(self, master_cents: float) -> None:
        self.usual_notes.clear()
        self._master_cents = master_cents
        own = 100 * self.values["coarse_tune"] + self.values["fine_tune"]
        self.write("tune_cents", (own + master_cents,))

    def tune_keys(self, cents: tuple[float, ...]) -> None:
        self.usual_notes.clear()
        self.key_cents = cents
        scale = [self.values[name] for name in SCALE_NOTES]
        self.write("key_cents", (own + scale[key % 12] for key, own in enumerate(cents)))

    def move(self, source: int, position: float) -> None:
        if source in (SOFT_PEDAL, LEGATO_PEDAL):
            self.usual_notes.clear()
        self.positions[source] = position
        self.write("sources", (position,), source)
        if self._matrix:
            self._write_movement()

    def rest(self, source: int) -> None:
        if source in self.positions:
            self.move(source, _RESTING_SOURCES.get(source, 0))

    def _set_matrix(self, name: str, value: float) -> None:
        source, destination = name.split(".")
        if source not in MATRIX_SOURCES:
            return
        if destination in _DESTINATIONS:
            self._matrix.setdefault(source, {})[destination] = value
        if source == "key_pressure":
            depths = self._matrix[source]
            self.write("by_key_pressure", (depths.get(name, 0) for name in _DESTINATIONS))
        else:
            self._write_movement()

    def _write_movement(self) -> None:
        sums = dict.fromkeys(_DESTINATIONS, 0.0)
        for source, depths in self._matrix.items():
            if travel := self._travel(source):
                for name, depth in depths.items():
                    # An LFO has no negative depth: either way from the centre deepens it.
                    is_depth = name.startswith("lfo") and not name.endswith("rate")
                    sums[name] += depth * (abs(travel) if is_depth else travel)
        self.write("moved", sums.values())

    def _travel(self, source: str) -> float:
        """From 0, or from -1 if it rests at its centre, to 1."""
        if source == "key_pressure":
            return 0  # The kernel adds it, key by key.
        number = {"mod": WHEEL, "bend": Source.BEND, "pressure": Source.PRESSURE}.get(source)
        position = self.positions.get(number or int(self.values[f"{source}.controller"]))
        if position is None:
            return 0
        return position / 64 - 1 if source in _CENTRED else position / 127
