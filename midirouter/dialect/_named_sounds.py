"""Finding a voice or an effect by a name that a person has typed, in any family."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import TypeVar

from midirouter._errors import UsageError
from midirouter._text import suggestion
from midirouter.dialect._model import Model, Receiver, ReceiverOptions
from midirouter.dialect._registry import Registry
from midirouter.neutral._effects import Effect
from midirouter.neutral._sounds import Sound

_Named = TypeVar("_Named", Sound, Effect)
_Models = Mapping[str, Model]
# What players call some General MIDI programs. Model-labelled.
_NICKNAMES = {"rhodes": "Electric Piano 1", "hammond": "Drawbar Organ"}


def squeezed(name: str) -> str:
    """Without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@cache
def blank_receiver(model: Model) -> Receiver:
    """For looking things up. Never send it a message."""
    return model.receiver(model, ReceiverOptions())


def standard_model(registry: Registry) -> Model:
    """The one whose names and numbers stand where a device has no model."""
    return next(_search_order(registry.models, ""))


def find_voice(registry: Registry, model: str, name: str, wants_kit: bool) -> Sound:
    def sounds(of: Model) -> Sequence[Sound]:
        return sorted(
            blank_receiver(of).voices.sounds,
            key=lambda s: (s.kit != wants_kit, not _is_standard(s)),
        )

    models, name = registry.models, _NICKNAMES.get(squeezed(name), name)
    # Lists name a kit with or without the word.
    bare = re.sub(r"(?i)\s*(drum)?\s*(kit|set)$", "", name) or name
    if wants_kit or bare != name:
        kits = _find(models, model, bare, lambda of: [s for s in sounds(of) if s.kit])
        if kits:
            return kits
    return _find(models, model, name, sounds) or _refuse(models, model, name, sounds, "voice")


def find_melodic_voice(models: _Models, name: str) -> Sound:
    """For no model in particular, so the standards' come first: every target has their like."""

    def voices(of: Model) -> Sequence[Sound]:
        melodic = (sound for sound in blank_receiver(of).voices.sounds if not sound.kit)
        return sorted(melodic, key=lambda sound: not _is_standard(sound))

    name = _NICKNAMES.get(squeezed(name), name)
    return _find(models, "", name, voices) or _refuse(models, "", name, voices, "voice")


def find_effect(registry: Registry, model: str, slot: str, name: str) -> Effect:
    def effects(of: Model) -> Sequence[Effect]:
        units = blank_receiver(of).effects
        is_free = slot not in ("reverb", "chorus", "eq")
        fitting = (u for s, u in units.items() if s == slot or (is_free and s != "eq"))
        return [definition.effect() for unit in fitting for definition in unit.choices]

    models = registry.models
    found = _find(models, model, name, effects)
    return found or _refuse(models, model, name, effects, f"{slot} type")


def _is_standard(sound: Sound) -> bool:
    return f"gm.{sound.program}" in sound.identities


def _search_order(models: _Models, own: str) -> Iterator[Model]:
    yield from [models[own]] if own in models else ()
    yield from reversed([model for model in models.values() if model.generic])
    yield from sorted((m for m in models.values() if not m.generic), key=lambda m: not m.claims)


def _find(
    models: _Models, model: str, name: str, listed: Callable[[Model], Sequence[_Named]]
) -> _Named | None:
    """A whole name beats a word of a standard name, then a name's start, then any part of one."""
    wanted, order = squeezed(name), list(_search_order(models, model))
    searches: list[tuple[Callable[[str], bool], Sequence[Model]]] = [
        (lambda other: squeezed(other) == wanted, order),
        (lambda other: wanted in map(squeezed, other.split()), [m for m in order if m.generic]),
        (lambda other: squeezed(other).startswith(wanted), order),
        (lambda other: len(wanted) > 3 and wanted in squeezed(other), order),
    ]
    for fits, among in searches if wanted else ():
        if found := next((it for each in among for it in listed(each) if fits(it.name)), None):
            return found
    return None


def _refuse(
    models: _Models,
    model: str,
    name: str,
    listed: Callable[[Model], Sequence[_Named]],
    what: str,
) -> _Named:
    names = dict.fromkeys(it.name for each in _search_order(models, model) for it in listed(each))
    hint = suggestion(name, names)
    if what == "voice" and not hint.startswith("did"):
        shown = model if model in models else next(_search_order(models, "")).name
        hint = f"`midirouter voices {shown}` lists them"
    raise UsageError(f"unknown {what} {name!r}; {hint}")
