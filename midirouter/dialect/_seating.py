"""Where parts play on a model that has drums on channel 10 alone, and nothing else there."""

from dataclasses import replace

from midirouter.dialect._base_sender import BaseSender
from midirouter.dialect._channel_rows import controller_at_rest
from midirouter.dialect._outcome import Outcome, dropped
from midirouter.neutral._events import CHANNELS, DRUM_CHANNEL, PartParameter
from midirouter.neutral._sounds import FIRST_VOICE, Sound
from midirouter.neutral._state import position_key

_CONTROLLER, _BEND = 0xB0, 0xE0


class Seating:
    """The main drum part changes places with part 10, and each takes its controllers along.

    A part that is then still on the wrong sort of channel is a guest: only its notes move.
    """

    def __init__(self, sender: BaseSender) -> None:
        self._sender = sender
        self.swapped: dict[int, int] = {}
        self.guests: set[int] = set()

    def clear(self) -> None:
        self.swapped.clear()
        self.guests.clear()

    def seat(self, part: int) -> int:
        """The target's part that holds this one's controllers."""
        return self.swapped.get(part, part)

    def unheard(self, words: str) -> Outcome:
        name = self._sender.model.name
        return dropped(f"{words} of a part that plays on another's channel of {name}")

    def home(self, part: int) -> int:
        """The target's part that plays this one's notes. It is given the voice, if need be."""
        sender, sound, seat = self._sender, self._sound(part), self.seat(part)
        if part in self.guests:
            return self._host(part)
        if seat != part and not sound.kit:
            voice = sender.choose_sound(seat, sound)[0]
            if sender.target.state.sound(seat) != voice:
                sender.write_voice(seat, voice)
        return seat

    def arrange(self, part: int) -> tuple[list[PartParameter], list[bytes]]:
        """After a part's voice has changed: what the parts that move must find at their seats."""
        sender, first = self._sender, part - part % CHANNELS
        parts, drums = range(first, first + CHANNELS), first + DRUM_CHANNEL
        before = {each: self.seat(each) for each in parts}
        kits = [each for each in parts if self._sound(each).kit]
        main = max(kits, key=lambda p: (sender.expected_notes.get(p, 0), p == drums), default=drums)
        for each in parts:
            self.swapped.pop(each, None)
        if main != drums:
            self.swapped.update({main: drums, drums: main})
        self.guests.difference_update(parts)
        self.guests.update(p for p in parts if (p in kits) != (self.seat(p) == drums))
        moved = [(each, old) for each, old in before.items() if old != self.seat(each)]
        return (
            [setting for each, old in moved for setting in self._settings(each, old)],
            [message for each, old in moved for message in self._positions(old, self.seat(each))],
        )

    def _sound(self, part: int) -> Sound:
        sender = self._sender
        return sender.wanted.sound(part) or sender.target.state.sound(part) or FIRST_VOICE

    def _host(self, guest: int) -> int:
        first, sound = guest - guest % CHANNELS, self._sound(guest)
        if sound.kit:
            return first + DRUM_CHANNEL
        others = (other for other in range(first, first + CHANNELS) if other != guest)
        return min(others, key=lambda other: abs(self._sound(other).program - sound.program))

    def _settings(self, part: int, old: int) -> list[PartParameter]:
        held, new = self._sender.target.state, self.seat(part)
        edits = [e for e in held.changes() if type(e) is PartParameter and e.part in (old, new)]
        differing = {e.name: e for e in edits if held.part(old, e.name) != held.part(new, e.name)}
        wanted = self._sender.wanted
        return [replace(e, part=part, value=wanted.part(part, e.name)) for e in differing.values()]

    def _positions(self, old: int, new: int) -> list[bytes]:
        theirs, ours = self._held_positions(new), self._held_positions(old)
        aims = {key: _at_rest(*key) for key in theirs} | ours
        return [
            bytes([kind | new % CHANNELS]) + data
            for (kind, number), data in aims.items()
            if data != theirs.get((kind, number), _at_rest(kind, number))
        ]

    def _held_positions(self, channel: int) -> dict[tuple[int, int], bytes]:
        port = channel // CHANNELS
        keyed = ((position_key(m, port), m) for m in self._sender.target.state.positions(port))
        return {key[1:]: message[1:] for key, message in keyed if key and key[0] == channel}


def _at_rest(kind: int, number: int) -> bytes:
    if kind == _CONTROLLER:
        return bytes([number, controller_at_rest(number)])
    return b"\x00\x40" if kind == _BEND else b"\x00"
