"""Two of a song's modules on one larger target, which has one reset and one set of effects."""

from collections.abc import Iterator, Sequence

from midirouter.dialect._channel_rows import ALL_SOUND_OFF, RESET_CONTROLLERS
from midirouter.dialect._outcome import Outcome, approximated, dropped
from midirouter.neutral._events import (
    CHANNELS,
    Baseline,
    EffectParameter,
    EffectType,
    Event,
    MasterParameter,
    Reset,
)
from midirouter.neutral._state import State
from midirouter.offline._resets import undoing

_ONE_SET = dropped("the song's modules share the target's effects and master settings")
_BY_PARTS = approximated("a reset of one of the song's modules is done part by part")


def share(
    events: Sequence[Event], parts: range, wanted: State
) -> tuple[list[Event], list[Outcome]]:
    """What may be said for the module that has the target's `parts`, and what that loses."""
    kept: list[Event] = []
    losses = []
    for event in events:
        if parts.start and isinstance(event, MasterParameter | EffectType | EffectParameter):
            losses.append(_ONE_SET)
        elif isinstance(event, Reset) and _has_neighbours(parts, wanted):
            own = tuple(s for s in event.defaults if getattr(s, "part", None) in parts)
            undone = list(_undo(event, parts, wanted))
            kept += (Baseline(own), *undone)
            losses += [_BY_PARTS] * bool(undone)
        else:
            kept.append(event)
    return kept, losses


def _has_neighbours(parts: range, wanted: State) -> bool:
    """Whether a reset would cost another module anything."""
    if parts.start and wanted.has_settings():
        return True
    others = (port for port in range(4) if port * CHANNELS not in parts)
    return any(wanted.positions(port) for port in others) or any(
        getattr(change, "part", parts.start) not in parts for change in wanted.changes()
    )


def _undo(reset: Reset, parts: range, wanted: State) -> Iterator[Event]:
    edited = {getattr(change, "part", None) for change in wanted.changes()}.intersection(parts)
    yield from (each for each in undoing(reset, wanted) if getattr(each, "part", None) in edited)
    for channel in {moved[0] % CHANNELS for moved in wanted.positions(parts.start // CHANNELS)}:
        yield from (bytes([0xB0 | channel, n, 0]) for n in (ALL_SOUND_OFF, RESET_CONTROLLERS))
