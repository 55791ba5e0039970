"""Where a note goes on the target: drum key maps, and what the router does in a part's place."""

from typing import NamedTuple

from midirouter.dialect._base_sender import BaseSender
from midirouter.dialect._drum_map import nearest_key
from midirouter.dialect._outcome import EXACT, Outcome, approximated, dropped, worst
from midirouter.dialect._seating import Seating
from midirouter.neutral._events import CHANNELS
from midirouter.neutral._parameters import part_default, sensed_velocity
from midirouter.neutral._sounds import FIRST_VOICE, Sound

_VELOCITY_PARAMETERS = ("velocity_low", "velocity_high", "velocity_depth", "velocity_offset")
NOTE_PARAMETERS = frozenset(
    {"channel", "rx_notes", "rx_note_on", "key_shift", "key_low", "key_high", *_VELOCITY_PARAMETERS}
)
SHARES_CHANNEL = "plays with the settings of the part that took its channel"
SAME_VELOCITY = bytes(range(128))


class Strike(NamedTuple):
    """A key on the target. `velocities` maps the played velocity, to 0 where it does not sound."""

    channel: int
    note: int
    velocities: bytes = SAME_VELOCITY


class NoteTranslation:
    def __init__(self, sender: BaseSender) -> None:
        self._sender = sender
        self.seating = Seating(sender)
        # By scope and name: the parameters that the target lacks and the router carries out.
        self.performed: set[tuple[str, str]] = set()

    def take_over(self, scope: str, name: str) -> bool:
        if name in NOTE_PARAMETERS:
            self.performed.add((scope, name))
        return name in NOTE_PARAMETERS

    @property
    def moves_channels(self) -> bool:
        return ("part", "channel") in self.performed

    def channels(self, channel: int) -> list[int]:
        """The target's channels that must hear a source's channel."""
        if not self.moves_channels:
            return [channel]
        sender = self._sender
        parts = range(min(sender.ports * CHANNELS, sender.model.parts))
        return [part for part in parts if sender.wanted.part(part, "channel") == channel]

    def edited_key(self, part: int, note: int) -> int | None:
        """The target's key for a drum edit, unless editing it would change another instrument."""
        key, outcome = self._drum_key(part, part, note)
        source = self._sender.wanted.sound(part)
        if key is None or outcome is EXACT or source is None:
            return key
        owned = any(self._drum_key(part, part, other) == (key, EXACT) for other in source.keys)
        return None if owned else key

    def _drum_key(self, part: int, home: int, note: int) -> tuple[int | None, Outcome]:
        sender = self._sender
        source, target = sender.wanted.sound(part), sender.target.state.sound(home)
        if source is None or not source.kit or source == target:
            return note, EXACT
        key = source.keys.get(note)
        name = f"drum {key.name if key else 'key'} ({note}) of {source.name}"
        if target is None or not target.kit:
            return None, dropped(f"{name}: {sender.model.name} has no drums on this channel")
        found = nearest_key(source, note, target)
        if found is None:
            is_silent = source.keys and not key
            why = "is silent on the source" if is_silent else f"is not in {target.name}"
            return None, dropped(f"{name} {why}")
        if found[1]:
            return found[0], EXACT
        other = target.keys.get(found[0])
        return found[0], approximated(f"{name} -> {other.name if other else found[0]}")

    def plan(self, channel: int, note: int) -> tuple[list[Strike], Outcome]:
        """Valid until the next voice, reset or one of NOTE_PARAMETERS. It may change a kit."""
        strikes, outcomes = [], []
        for to in self.channels(channel):
            part, *layers = self._sender.target.listeners(to) or (to,)
            home = self._sender.place_notes(part)
            if home is None:
                name = self._sender.model.name
                outcomes.append(dropped(f"note on channel {part + 1}: {name} has no part left"))
                continue
            home = self.seating.home(home) if self._sender.fixed_drum_channel else home
            if home != part:
                to = home
                outcomes.append(approximated(f"part {part + 1} plays on channel {home + 1}"))
            elif part in self.seating.guests:
                outcomes.append(approximated(f"part {part + 1} {SHARES_CHANNEL}"))
            self._choose_kit(part, home, note)
            key, outcome = self._drum_key(part, home, note)
            outcomes.append(outcome)
            if any(self._drum_key(layer, layer, note) != (key, outcome) for layer in layers):
                outcomes.append(approximated(f"the parts on channel {to + 1} need different keys"))
            if key is not None and (key := self._shifted(part, home, note, key)) is not None:
                strikes.append(Strike(to, key, self._velocities(part)))
        return strikes, worst(outcomes)

    def _choose_kit(self, part: int, home: int, note: int) -> None:
        sender = self._sender
        source, held = sender.wanted.sound(part), sender.target.state.sound(home)
        if source and held and source.kit and held.kit and source != held and home == part:
            kit = sender.target.voices.kit_for_key(source, note, held)
            if kit != held:
                sender.write_voice(part, kit)

    def _value(self, part: int, name: str) -> float:
        if ("part", name) in self.performed:
            return self._sender.wanted.part(part, name)
        return part_default(part, name)

    def _shifted(self, part: int, home: int, played: int, key: int) -> int | None:
        sender = self._sender
        shift = _transposition(sender.wanted.sound(part), sender.target.state.sound(home))
        if not (self.performed or shift):
            return key
        in_range = self._value(part, "key_low") <= played <= self._value(part, "key_high")
        if not in_range or not self._value(part, "rx_notes"):
            return None
        if sender.target.is_drum(home):
            muted = sender.wanted.drum(part, played, "rx_note_on") == 0
            return None if muted and ("drum", "rx_note_on") in self.performed else key
        key += shift + round(self._value(part, "key_shift"))
        if ("master", "key_shift") in self.performed:
            key += round(sender.wanted.master("key_shift"))
        # A note shifted off the keyboard comes back by octaves rather than being lost.
        return key % 12 if key < 0 else key if key < 128 else 116 + (key - 116) % 12

    def _velocities(self, part: int) -> bytes:
        if not self.performed:
            return SAME_VELOCITY
        low, high, depth, offset = (self._value(part, name) for name in _VELOCITY_PARAMETERS)
        return bytes(
            round(sensed_velocity(velocity, depth, offset)) if low <= velocity <= high else 0
            for velocity in range(128)
        )


def _transposition(source: Sound | None, target: Sound | None) -> int:
    """The semitones by which a stand-in's keys must move, to sound at the source's pitch."""
    source, target = source or FIRST_VOICE, target or FIRST_VOICE
    shift = source.transposition - target.transposition
    return shift if shift and set(source.identities).isdisjoint(target.identities) else 0
