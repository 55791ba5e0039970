"""A family's effect types as data, and the memory of one effect unit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli

from midirouter.dialect._scales import COMMON_SCALES, Scale
from midirouter.dialect._table import Row
from midirouter.neutral._blocks import CHARACTERS, RELATIVES, block_kind
from midirouter.neutral._effects import Controlled, Effect, chain_blocks
from midirouter.neutral._events import EffectParameter, EffectType


@dataclass(frozen=True, slots=True)
class EffectControl:
    """One numbered parameter of an effect type."""

    label: str
    # The block parameters that it sets; a sender goes by the first. None where it is not heard.
    rows: tuple[Row, ...]
    low: int
    high: int
    default: int
    note: str = ""  # Why it is not heard, or what is assumed.

    def nearest(self, values: Mapping[str, float], held: int) -> int | None:
        """The setting that best gives these values, or None if it sets none of them."""
        rows = [row for row in self.rows if row.name in values]
        if not rows:
            return None
        if len(rows) == 1 and rows[0].decode(held) == values[rows[0].name]:
            return held
        return min(
            (held, *(row.encode(values[row.name]) for row in rows)),
            key=lambda raw: [abs(row.decode(raw) - values[row.name]) for row in rows],
        )


@dataclass(frozen=True, slots=True)
class EffectDefinition:
    name: str
    dialect: str
    number: tuple[int, ...]
    chain: str = ""
    character: str = ""
    units: tuple[str, ...] = ()  # The family's own words for the units that offer it.
    models: tuple[str, ...] = ()  # Empty for all of the family's.
    fixed: Mapping[str, float] = field(default_factory=dict, hash=False)
    controls: Mapping[int, EffectControl] = field(default_factory=dict, hash=False)
    controlled: tuple[int, ...] = ()  # The controls that a controller may sweep.
    note: str = ""
    # By name, the rows of its controls; and the kinds of block that say what it is.
    _rows: Mapping[str, Row] = field(init=False, repr=False, compare=False)
    _kinds: tuple[str, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        rows = [row for control in self.controls.values() for row in control.rows]
        object.__setattr__(self, "_rows", {row.name: row for row in reversed(rows)})
        object.__setattr__(self, "_kinds", _telling_kinds(self.blocks))

    @property
    def blocks(self) -> tuple[str, ...]:
        return chain_blocks(self.chain)

    def row(self, name: str) -> Row | None:
        """The row by which a control sets a block's parameter."""
        return self._rows.get(name)

    def left_out(self, effect: Effect) -> list[str]:
        """The blocks of an effect that this type has nothing for, the most telling first."""
        if (effect.dialect, effect.number) == (self.dialect, self.number):
            return []
        matched = _matches(_main_kinds(effect), self._kinds)
        blocks = {block_kind(block): block for block in reversed(effect.heard_blocks)}
        kinds = [kind for kind in _main_kinds(effect) if kind not in _MINOR_BLOCKS]
        return [blocks[kind] for kind in kinds if kind not in matched]

    def effect(self, raw: Mapping[int, int] | None = None) -> Effect:
        """As a neutral effect, with these settings or else its defaults."""
        values = dict(self.fixed)
        for index, control in self.controls.items():
            setting = raw.get(index, control.default) if raw else control.default
            values.update((row.name, row.decode(setting)) for row in control.rows)
        swept = [row for index in self.controlled for row in self.controls[index].rows[:1]]
        travel = tuple(Controlled(r.name, r.decode(r.low), r.decode(r.high)) for r in swept)
        return Effect(
            self.name, self.chain, self.character, values, travel, self.dialect, self.number
        )


def read_effects(path: Path, dialect: str, scales: Mapping[str, Scale]) -> list[EffectDefinition]:
    """Read `[[effect]]` tables; docs/plugins.md gives the format."""
    known = {**COMMON_SCALES, **scales}
    entries: dict[str, dict[str, Any]] = {}
    definitions = []
    for own in tomli.loads(path.read_text("utf-8"))["effect"]:
        entry = entries[own["name"]] = entries[own["like"]] | own if "like" in own else own
        lines = entry.get("controls", [])
        controls = {
            line[0]: _control(line, default, known)
            for line, default in zip(lines, entry.get("defaults", []), strict=True)
        }
        definitions.append(
            EffectDefinition(
                name=entry["name"],
                dialect=dialect,
                number=tuple(bytes.fromhex(entry["number"])),
                chain=entry.get("chain", ""),
                character=entry.get("character", ""),
                units=tuple(entry.get("units", ())),
                models=tuple(entry.get("models", ())),
                fixed=entry.get("fixed", {}),
                controls=controls,
                controlled=tuple(entry.get("controlled", ())),
                note=own.get("note", ""),
            )
        )
    return definitions


def _control(line: Sequence[Any], default: int, scales: Mapping[str, Scale]) -> EffectControl:
    _, label, names, scale_names, low, high, *note = line
    targets, by = names.split(), scale_names.split()
    pairs = zip(targets, by if len(by) == len(targets) else by[:1] * len(targets), strict=True)
    rows = tuple(Row(name, scales[scale], low, high, default) for name, scale in pairs)
    return EffectControl(label, rows, low, high, default, "".join(note))


class EffectUnit:
    """One effect processor of an instrument: its type and its settings as on the wire."""

    def __init__(
        self, slot: str, choices: Sequence[EffectDefinition], definition: EffectDefinition
    ) -> None:
        self.slot = slot
        self.choices = choices  # What a sender may select here.
        self.raw: dict[int, int] = {}
        self.select(definition)

    def select(self, definition: EffectDefinition) -> EffectType:
        self.definition = definition
        self.raw = {index: control.default for index, control in definition.controls.items()}
        return self.event()

    def event(self) -> EffectType:
        return EffectType(self.slot, self.definition.effect(self.raw))

    def set(self, index: int, raw: int) -> list[EffectParameter]:
        """Store a setting. One that the synth cannot hear keeps a name of the dialect's own."""
        self.raw[index] = raw
        control = self.definition.controls.get(index)
        if control is None:
            return []
        own = Row(f"{self.definition.dialect}:effect.{control.label}", high=control.high)
        return [EffectParameter(self.slot, r.name, r.decode(raw)) for r in control.rows or (own,)]


# Tone shaping rides along with many effects, and says little about what an effect is.
_MINOR_BLOCKS = frozenset({"eq", "gate"})


# How much of an effect's sound a block makes, where that is not the usual.
_USUAL_WEIGHT = 10
_WEIGHTS = {"vowel": 30, "rotary": 26, "drive": 20, "wah": 19, "compressor": 6, "enhancer": 6}
# An echo off the beat is worse than one with a tap too few.
_TAPS = ("delay.left_s", "delay.right_s", "delay.centre_s")


def _telling_kinds(blocks: Iterable[str]) -> tuple[str, ...]:
    kinds = tuple(dict.fromkeys(block_kind(block) for block in blocks))
    return tuple(kind for kind in kinds if kind not in _MINOR_BLOCKS) or kinds


def _main_kinds(effect: Effect) -> list[str]:
    """The kinds of block that are heard, beginning with the one that defines the sound."""
    main = _telling_kinds(effect.heard_blocks)
    return sorted(main, key=lambda kind: -_WEIGHTS.get(kind, _USUAL_WEIGHT))


def _matches(ours: Sequence[str], theirs: Sequence[str]) -> dict[str, tuple[str, int]]:
    """For each of our kinds, the one of theirs that plays it, and how distant a relative it is."""
    found = {kind: (kind, 0) for kind in ours if kind in theirs}
    free = [kind for kind in theirs if kind not in found]
    for kind in ours:
        for rank, other in enumerate(RELATIVES.get(kind, ()), 1):
            if kind not in found and other in free:
                found[kind] = (other, rank)
                free.remove(other)
    return found


def _likeness(wanted: Effect, ours: Sequence[str], offered: EffectDefinition) -> tuple[bool, float]:
    """Whether it has the defining block, and a score above 0 if it can stand in at all."""
    theirs, rows = offered._kinds, offered._rows
    matches = _matches(ours, theirs)
    if not matches:
        return False, float(not ours and not theirs)
    score = sum(
        _WEIGHTS.get(kind, _USUAL_WEIGHT) / (1 + 2 * matches[kind][1]) / (1 + 0.1 * place)
        for place, kind in enumerate(ours)
        if kind in matches
    )
    spare = set(theirs) - {other for other, _ in matches.values()}
    # A spare block costs little if it can be silenced.
    score /= 1 + sum(0.1 if {f"{kind}.on", f"{kind}.mix"} & rows.keys() else 0.5 for kind in spare)
    for words in CHARACTERS.values():
        if wanted.character in words and offered.character in words:
            score += 2 / (1 + abs(words.index(wanted.character) - words.index(offered.character)))
    values = wanted.values
    if "drive" in ours and not wanted.character and "drive.curve" in values:
        score += offered.fixed.get("drive.curve") == values["drive.curve"]
    # A delay whose centre tap can be turned up later needs a type that has one.
    score += 2 * ("delay.centre_level" in values and "delay.centre_level" in rows)
    score += 0.02 * sum(name in values for name in rows)
    score += 0.5 * (wanted.name.lower() == offered.name.lower())
    if any(tap in rows and tap in values and not rows[tap].reaches(values[tap]) for tap in _TAPS):
        score *= 0.6
    if "|" in offered.chain and "|" not in wanted.chain:
        score *= 0.5  # Each side of the sound would get only one of its blocks.
    return ours[0] in matches, score


def nearest_effect(wanted: Effect, choices: Iterable[EffectDefinition]) -> EffectDefinition | None:
    """The same type, else the one most like it as it is set now, else None."""
    best, best_likeness, ours = None, (False, 0.0), _main_kinds(wanted)
    kin = {other for kind in ours for other in (kind, *RELATIVES.get(kind, ()))}
    for offered in choices:
        if offered.number == wanted.number and offered.dialect == wanted.dialect:
            return offered
        if ours and kin.isdisjoint(offered._kinds):
            continue
        if (likeness := _likeness(wanted, ours, offered)) > best_likeness:
            best, best_likeness = offered, likeness
    return best
