"""Choosing what an overloaded output can best do without."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from midirouter.midi._springs import PEDALS

# All sound off, reset all controllers and all notes off.
_SILENCERS = frozenset({120, 121, 123})
# Each value of these counts: bank, data entry, portamento source, velocity prefix, (N)RPN, modes.
_SEQUENCED = frozenset({0, 32, 6, 38, 84, 88, *range(96, 102), *range(120, 128)}) | PEDALS
# A module that stacks voices on one key wants a note-off for each.
_REPEATS_KEPT = 8

Chooser = Callable[[Sequence[bytes]], Iterator[int]]


def is_release(message: bytes) -> bool:
    if len(message) != 3:
        return False
    status, number, value = message
    kind = status & 0xF0
    if kind == 0xB0:
        return number in _SILENCERS or (number in PEDALS and value < 64)
    return kind == 0x80 or (kind == 0x90 and value == 0)


def superseded_values(messages: Sequence[bytes]) -> Iterator[int]:
    keys = [controller_of(message) for message in messages]
    latest = {key: index for index, key in enumerate(keys)}
    return (index for index, key in enumerate(keys) if key and latest[key] != index)


def note_ons(messages: Sequence[bytes]) -> Iterator[int]:
    return (index for index, m in enumerate(messages) if m[0] & 0xF0 == 0x90 and m[-1])


def repeated_releases(messages: Sequence[bytes]) -> Iterator[int]:
    """Releases that later ones repeat. Without this, a queue of note-offs would have no bound."""
    left = Counter(message[:2] for message in messages if is_release(message))
    for index, message in enumerate(messages):
        if is_release(message) and left[message[:2]] > _REPEATS_KEPT:
            left[message[:2]] -= 1
            yield index


def all_but_releases(messages: Sequence[bytes]) -> Iterator[int]:
    return (index for index, message in enumerate(messages) if not is_release(message))


def controller_of(message: bytes) -> bytes | None:
    """What the message sets, if only its latest value counts."""
    kind = message[0] & 0xF0
    if kind in (0xD0, 0xE0):
        return message[:1]
    if kind == 0xA0 or (kind == 0xB0 and len(message) == 3 and message[1] not in _SEQUENCED):
        return message[:2]
    return None


# Least missed first. Each yields positions, oldest first.
STAGES: tuple[tuple[str, Chooser], ...] = (
    ("superseded controller values", superseded_values),
    ("late notes", note_ons),
    ("repeats of a queued release", repeated_releases),
    ("the oldest settings", all_but_releases),
)
