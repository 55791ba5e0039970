"""Repeating, with no deciding, a translation that was found to be one plain channel message."""

from collections.abc import Hashable, Mapping
from functools import lru_cache

from midirouter.dialect._base_receiver import BaseReceiver
from midirouter.dialect._table import Row
from midirouter.neutral._events import Event, PartParameter
from midirouter.neutral._state import State, setting_key


class Shortcuts:
    """For the first port. They lapse when the target's channels or receive switches change."""

    def __init__(self, wanted: State, shadow: BaseReceiver) -> None:
        self._wanted, self._shadow = wanted, shadow
        self._wiring = shadow.wiring_changes
        self._unchanged: set[int] = set()
        # Each with the row that the shadow would read it by, if that is all that it would do.
        self._controllers: dict[Hashable, tuple[Mapping[float, bytes], Row | None]] = {}

    def take(self, event: Event, origin: bytes | None = None) -> bytes | None:
        """The message for an event, which both states now hold. With None nothing has happened.

        `origin` is the message that it was read from. A SysEx may have to pass as it is.
        """
        shadow = self._shadow
        if self._wiring != shadow.wiring_changes:
            return None
        if type(event) is bytes:
            status = event[0]
            if (status << 8 | event[1] if status >> 4 == 0xB else status) not in self._unchanged:
                return None
            if status >= 0xE0:  # Of the positions, only the bend is kept in `wanted`.
                self._wanted._positions[status & 0x0F, 0xE0, 0] = event
            shadow.receive(event)
            return event
        if type(event) is PartParameter and not (origin and origin[0] == 0xF0):
            key = PartParameter, event.part, event.name
            known = self._controllers.get(key)
            if known and (message := known[0].get(event.value)):
                changes = self._wanted._changes  # `State.set_part`, written out for speed.
                changes.pop(key, None)
                changes[key] = event
                if known[1] and known[1] is shadow.controllers.get(message[1]):
                    changes = shadow.state._changes
                    changes.pop(key, None)
                    changes[key] = event
                else:
                    shadow.receive(message)
                return message
        return None

    def learn_unchanged(self, message: bytes) -> None:
        self._catch_up()
        status = message[0]
        self._unchanged.add(status << 8 | message[1] if status >> 4 == 0xB else status)

    def learn_controller(self, event: PartParameter, row: Row, message: bytes) -> None:
        self._catch_up()
        shadow = self._shadow
        is_plain = type(shadow).receive is BaseReceiver.receive and row.name == event.name
        is_plain &= tuple(shadow.listeners(message[0] & 0x0F)) == (event.part,)
        messages = _messages(row, message[0], message[1])
        self._controllers[setting_key(event)] = messages, row if is_plain else None

    def _catch_up(self) -> None:
        if self._wiring != self._shadow.wiring_changes:
            self.clear()

    def clear(self) -> None:
        self._wiring = self._shadow.wiring_changes
        self._unchanged.clear()
        self._controllers.clear()


@lru_cache(maxsize=1024)
def _messages(row: Row, status: int, number: int) -> Mapping[float, bytes]:
    return {value: bytes([status, number, raw]) for value, raw in _exact_values(row).items()}


@lru_cache(maxsize=256)
def _exact_values(row: Row) -> Mapping[float, int]:
    """Empty for a switch: its message may have to pass with the very byte that it came with."""
    raws = {row.decode(raw): raw for raw in range(128)}
    return raws if len(raws) == 128 else {}
