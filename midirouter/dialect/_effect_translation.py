"""Giving a target the nearest effect that it has, with its parameters converted."""

from dataclasses import replace
from typing import NamedTuple

from midirouter.dialect._base_sender import BaseSender
from midirouter.dialect._effect_settings import aimed_values, aims_at, is_same_type, reads_back
from midirouter.dialect._effect_types import EffectDefinition, EffectUnit, nearest_effect
from midirouter.dialect._outcome import EXACT, Fidelity, Outcome, approximated, dropped
from midirouter.dialect._table import ParameterEvent
from midirouter.neutral._describe import parameter_words
from midirouter.neutral._effects import Effect
from midirouter.neutral._events import EffectParameter, PartParameter
from midirouter.neutral._parameters import INSERT_SLOTS

# The slots that make no sound until a part uses them, by the part's parameter that does.
_USED_BY = {"aux_send": "aux", **{slot: slot for slot in INSERT_SLOTS}}
# After one of these, another type may be nearer: a block is switched, or a delay is out of reach.
_SWITCHES = (".on", ".curve")
_TAPS = ("delay.left_s", "delay.right_s", "delay.centre_s")


class _Stage(NamedTuple):
    """A unit that plays a slot's effect, or some blocks of it."""

    unit: EffectUnit
    definition: EffectDefinition
    share: Effect

    def of(self, effect: Effect) -> Effect:
        """Its share of the effect as that is set now."""
        if self.share.chain == effect.chain:
            return effect
        return effect.only(self.share.blocks)


class EffectTranslation:
    """A default effect that no part uses is not written, so it cannot take a scarce unit."""

    def __init__(self, sender: BaseSender) -> None:
        self._sender = sender
        self._stages: dict[str, list[_Stage]] = {}
        # The names of the types that each slot was last given, though it may have lost their units.
        self._types: dict[str, set[str]] = {}

    def clear(self) -> None:
        self._stages.clear()
        self._types.clear()

    def is_heard(self, slot: str) -> bool:
        return slot not in _USED_BY.values() or slot in self._stages

    def prepare(self, event: ParameterEvent) -> None:
        """Set up the slot that this parameter brings into use."""
        if isinstance(event, EffectParameter):
            slot = None if self.is_heard(event.slot) else event.slot
        else:
            is_use = isinstance(event, PartParameter) and event.value
            slot = _USED_BY.get(event.name) if is_use else None
        if slot is not None and not self._stages.get(slot):
            self.adopt(slot)

    def adopt(self, slot: str) -> Outcome:
        """Write a slot's effect as the source has it, where the target's differs."""
        with self._sender.spared():
            before, outcome = self._types.get(slot, set()), self.express_type(slot)
        lost = before - self._types.get(slot, set())
        if lost and outcome.fidelity is not Fidelity.DROPPED:
            return dropped(f"{slot} gives up {self._sender.model.name}'s {min(lost)}")
        return outcome

    def express_type(self, slot: str) -> Outcome:
        sender = self._sender
        effect, name = sender.wanted.effect(slot), sender.model.name
        if effect is None:
            return EXACT
        placed, before = sender.place_stages(slot, effect), self._stages.get(slot, [])
        taken = [unit for unit, _ in placed]
        for other, held in self._stages.items():
            self._stages[other] = [stage for stage in held if stage.unit not in taken]
        self._stages[slot] = stages = []
        for unit, share in placed:
            definition = sender.choose_effect(share, unit)
            if definition is None:
                self._silence(unit)
                continue
            stages.append(_Stage(unit, definition, share))
            self._write_type(slot, stages[-1], any(stage.unit is unit for stage in before))
        self._types[slot] = {stage.definition.name for stage in stages if stage.definition.chain}
        if not effect.chain:
            return EXACT
        if not placed:
            return dropped(f"{name} has no place for the {slot} effect")
        if not stages:
            return dropped(f"{name} has nothing like {effect.name}")
        if not is_same_type(effect, stages[0].definition):
            heard = [stage for stage in stages if stage.definition.chain] or stages
            types = " and ".join(dict.fromkeys(stage.definition.name for stage in heard))
            return approximated(f"{slot} {effect.name} -> {name}'s {types}")
        if any(self._verdict(stages[0], effect, each) is False for each in effect.values):
            return approximated(f"{name} cannot hold every setting of {slot} {effect.name}")
        return EXACT

    def express_value(self, event: EffectParameter) -> Outcome:
        sender, slot = self._sender, event.slot
        effect, name = sender.wanted.effect(slot), sender.model.name
        if effect is None:
            return self._turn_own_effect(event)
        moved = EXACT
        if slot not in self._stages or event.name.endswith(_SWITCHES):
            moved = self.adopt(slot)
        outcome = self._write_value(event, effect, self._stages[slot])
        if outcome is not EXACT and event.name in _TAPS and self._is_out_of_reach(event):
            moved = self.adopt(slot)
            outcome = self._write_value(event, effect, self._stages[slot])
        if outcome is EXACT and moved.fidelity is Fidelity.DROPPED:
            return approximated(moved.reason)
        return outcome or dropped(f"{name} has no place for the {slot} effect")

    def _is_out_of_reach(self, event: EffectParameter) -> bool:
        rows = (stage.definition.row(event.name) for stage in self._stages[event.slot])
        return any(row and not row.reaches(event.value) for row in rows)

    def _turn_own_effect(self, event: EffectParameter) -> Outcome:
        """A knob may turn a parameter of whatever effect the target has."""
        unit = self._sender.target.effects.get(event.slot)
        outcome = None
        if unit is not None:
            held = unit.event().effect
            effect = replace(held, values={**held.values, event.name: event.value})
            outcome = self._write_value(event, effect, [_Stage(unit, unit.definition, effect)])
        name = self._sender.model.name
        return outcome or dropped(f"{name} has no place for the {event.slot} effect")

    def _silence(self, unit: EffectUnit) -> None:
        """The effect that was there before would be further off than none."""
        sender = self._sender
        if nothing := nearest_effect(Effect("Thru"), unit.choices):
            if not sender.sparing or unit.definition.number != nothing.number:
                sender.write_effect_type(unit, nothing)
        elif unit.slot in ("reverb", "chorus"):
            sender.write_parameter(EffectParameter(unit.slot, "level", 0))

    def _write_type(self, slot: str, stage: _Stage, was_placed: bool) -> None:
        sender, (unit, definition, share) = self._sender, stage
        is_held = unit.definition.number == definition.number
        is_known = sender.knows_target and (was_placed or sender.knows_effect_defaults)
        is_new = not (is_held and (sender.sparing or is_known))
        if is_new:
            sender.write_effect_type(unit, definition)
        in_full = is_new and not sender.knows_effect_defaults
        # A type that is chosen again starts afresh, also in what the source says nothing of.
        self._write_values(slot, stage, share, afresh=not sender.sparing, in_full=in_full)

    def _write_value(
        self, event: EffectParameter, effect: Effect, stages: list[_Stage]
    ) -> Outcome | None:
        sender, words = self._sender, parameter_words(event)
        if not stages:
            return None
        before = [dict(stage.unit.raw) for stage in stages]
        for stage in stages:
            self._write_values(event.slot, stage, stage.of(effect), event.name)
        if ":" in event.name and sum(self._write_own(event, effect, stage) for stage in stages):
            return EXACT
        verdicts = [self._verdict(stage, stage.of(effect), event.name) for stage in stages]
        if True in verdicts:
            return EXACT
        if False in verdicts:
            return approximated(f"{words} is beyond the range or the steps of {sender.model.name}")
        if event.name.endswith(_SWITCHES):
            return approximated(f"{words} is set by the choice of effect type")
        if before != [stage.unit.raw for stage in stages]:
            return approximated(f"{words} is set through other parameters")
        return dropped(f"{sender.model.name}'s {stages[0].definition.name} has no {words}")

    def _write_own(self, event: EffectParameter, effect: Effect, stage: _Stage) -> bool:
        """A setting with no neutral meaning reaches the same type alone."""
        unit, definition, _ = stage
        for index, control in definition.controls.items():
            is_named = event.name == f"{definition.dialect}:effect.{control.label}"
            if is_named and is_same_type(effect, definition):
                if unit.raw.get(index) != event.value or not self._sender.knows_target:
                    self._sender.write_effect_value(unit, index, round(event.value))
                return True
        return False

    def _verdict(self, stage: _Stage, effect: Effect, name: str) -> bool | None:
        """Whether the unit holds one of an effect's values. None if it has no such parameter."""
        own = aims_at(effect, stage.definition, name)
        held = stage.definition.effect(stage.unit.raw).values.get(own)
        if held is None or name not in effect.values:
            return None
        return reads_back(own, effect.values[name], held)

    def _write_values(
        self,
        slot: str,
        stage: _Stage,
        effect: Effect,
        changed: str = "",
        afresh: bool = False,
        in_full: bool = False,
    ) -> None:
        sender, (unit, definition, _) = self._sender, stage
        values = aimed_values(sender.fit_effect(slot, effect, unit), definition)
        # Until a reset, the target may hold anything.
        is_unsure = changed and not (sender.sparing or sender.knows_target)
        unsure = aims_at(effect, definition, changed) if is_unsure else ""
        for index, control in definition.controls.items():
            held = unit.raw.get(index, control.default)
            raw = control.nearest(values, held)
            if raw is None:
                raw = control.default if afresh else held
            if in_full or raw != held or (control.rows and control.rows[0].name == unsure):
                sender.write_effect_value(unit, index, raw)
