"""Speaking to one instrument: byte for byte where that is right, translated where it is not."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from midirouter.dialect._channel_rows import BEND_RANGE, MPE_RANGES
from midirouter.dialect._model import Model, Receiver, ReceiverOptions, Write
from midirouter.dialect._note_translation import NOTE_PARAMETERS
from midirouter.dialect._outcome import EXACT, Outcome, approximated, dropped
from midirouter.dialect._outlet import pause_after
from midirouter.dialect._sweeps import Sweeps
from midirouter.neutral._events import (
    Absorbed,
    Baseline,
    Event,
    Fault,
    Opaque,
    PartParameter,
    Request,
    Reset,
    Voice,
)

__all__ = ["Interpreter", "moves_notes", "pause_after"]

_PASSED = (EXACT,)
_UNIVERSAL = (0x7E, 0x7F)
_MOVERS = (Voice, Reset, Baseline)
_ORDINARY = (bytes, Absorbed, PartParameter)


class Interpreter:
    def __init__(
        self,
        model: Model,
        options: ReceiverOptions,
        write: Write,
        emulated: bool = False,
        clock: Callable[[], float] | None = None,
    ) -> None:
        """With a `clock`, in seconds, sweeps are thinned: see `due`."""
        self.model = model
        self.shadow = model.receiver(model, replace(options, is_instrument=True))
        self.sender = model.sender(self.shadow, write)
        self.translation = self.sender._translation
        # An emulator listens for its device ID; a real instrument is addressed by it.
        self._readdresses = options.device_id is not None and not emulated
        self.translation.sweeps = Sweeps(clock) if clock else None
        # The first port's message for an event, where `say` has found that to be one exact channel
        # message. The caller sends it: nothing is written or overheard. None changes nothing.
        self.quick = self.translation.shortcuts.take

    @property
    def due(self) -> float | None:
        """When `catch_up` must be called, if a thinned sweep has a value waiting."""
        sweeps = self.translation.sweeps
        return sweeps.due if sweeps else None

    def catch_up(self, everything: bool = False) -> Sequence[Outcome]:
        return self.translation.catch_up(everything)

    def packing(self) -> AbstractContextManager[None]:
        """Joins SysEx across all that is said inside. The last may leave only at its end."""
        return self.sender.outlet

    def say(
        self,
        events: Sequence[Event],
        message: bytes | None = None,
        source: Receiver | None = None,
        port: int = 0,
    ) -> Sequence[Outcome]:
        """`message` is what `source` read the events from, unless a route has changed them."""
        if message is None or source is None:
            return self.translation.translate(events, port)
        same_dialect = source.model.dialect == self.model.dialect
        is_kin = same_dialect and self.sender.passes_family
        is_foreign = message[0] < 0xF0 and source.model is not self.model and not is_kin
        if is_foreign and len(events) == 1 and type(events[0]) in _ORDINARY:
            return self.translation.translate(events, port)
        unsuited = same_dialect and message[0] == 0xF0 and not self.sender.suits(message)
        if unsuited and source.model is self.model:
            unsuited = not all(type(event) is Opaque for event in events)
        if unsuited and not any(type(event) is Fault for event in events):
            return self.translation.translate(events, port, len(message))
        for event in events:
            if type(event) is Fault and event.repaired:
                message = event.repaired
            elif type(event) is Fault:
                # Our tables may be wrong, so the instrument itself is left to judge.
                if not (same_dialect and source.options.repair_checksums):
                    return self._salvage(event, events, port)
                return self.forward(message, events, port)
            elif type(event) is Request:
                if not (event.identity or same_dialect):
                    return (dropped(f"{self.model.name} would not understand the request"),)
                return self.forward(message, events, port)
            elif type(event) is Opaque and event.dialect == self.model.dialect:
                if len(events) > 1:
                    continue
                passed = self.forward(message, events, port)
                reason = f"{event.description} reaches the target, though the source ignores it"
                return passed if same_dialect else (approximated(reason),)
            elif type(event) is Opaque and event.dialect:
                return self.translation.translate(events, port)
        # A maker's SysEx that `auto` understood for a generic source is not the standard's own.
        if self.model.generic and message[0] == 0xF0 and message[1] not in _UNIVERSAL:
            return self.translation.translate(events, port)
        if is_kin and message[0] == 0xF0:
            return self.forward(message, events, port)
        # Another source may have moved the bank or the parameter number since this one set it.
        if (
            (is_kin or source.model is self.model)
            and not self.translation.notes.performed
            and not self.translation.bends.rescaled
            and not (source.inferred and _is_beyond_model(events))
            and source._latch(message, port) == self.shadow._latch(message, port)
        ):
            return self.forward(message, events, port)
        return self.translation.translate(events, port, len(message))

    def forward(self, message: bytes, events: Sequence[Event], port: int = 0) -> Sequence[Outcome]:
        if self._readdresses and message[0] == 0xF0:
            message = self.sender.readdress(message)
        self.translation.forward(message, events, port)
        return _PASSED

    def _salvage(self, fault: Fault, events: Sequence[Event], port: int) -> Sequence[Outcome]:
        rest = [event for event in events if type(event) is not Fault]
        lost = dropped(f"faulty message: {fault.description}")
        return (lost, *self.translation.translate(rest, port))


def _is_beyond_model(events: Sequence[Event]) -> bool:
    """Whether the message's own bytes would name an empty slot or too wide a bend range."""
    return any(
        (type(event) is Voice and event.sound.substitute)
        or (type(event) is PartParameter and event.name == BEND_RANGE and event.value in MPE_RANGES)
        for event in events
    )


def moves_notes(events: Sequence[Event]) -> bool:
    """Whether notes may go elsewhere after these events."""
    for event in events:
        if type(event) is not bytes and (
            isinstance(event, _MOVERS) or getattr(event, "name", "") in NOTE_PARAMETERS
        ):
            return True
    return False
