"""Reading a source whose dialect is given, or is found out as the stream goes."""

import sys
from collections.abc import Iterable, Iterator, Sequence

from midirouter.dialect._inference import Lineage
from midirouter.dialect._journal import Journal
from midirouter.dialect._model import Model, Receiver, ReceiverOptions
from midirouter.dialect._registry import Registry
from midirouter.neutral._events import (
    CHANNELS,
    Baseline,
    DrumParameter,
    Event,
    Opaque,
    Reset,
    Voice,
)

_DEFAULT_OPTIONS = ReceiverOptions()
# The parts of a second module begin at this port, if a song resets it separately.
_SECOND_PAIR = 2


class Decoder:
    """A source of one known model."""

    def __init__(self, registry: Registry, model: Model, options: ReceiverOptions) -> None:
        self._registry = registry
        self.receiver = model.receiver(model, options)

    def decode(self, message: bytes, port: int = 0) -> Sequence[Event]:
        try:
            return self._decode(message, port)
        except Exception as error:
            self._registry.report_failure(error)
            return (Opaque(message) if message[0] == 0xF0 else message,)

    def _decode(self, message: bytes, port: int) -> Sequence[Event]:
        return self.receiver.receive(message, port)

    def baseline(self) -> Baseline:
        return Baseline(self.receiver.state.reset.defaults)

    def read_ahead(self, messages: Iterable[tuple[bytes, int]]) -> None:
        """Look through a whole song, as messages and their ports, before any is decoded."""

    def end_opening(self) -> None:
        """A note or a silence has come, so the next reset begins another song."""


class AutoDecoder(Decoder):
    """Turns to a family at its reset, or before any reset at its first SysEx or bank.

    Once it has, another family's stray SysEx is left to targets of that family, as a real module
    would leave it. A generic standard is the exception: it lacks what such a message adds.

    Within a family it starts from the target's own model, and moves on to a later one when the
    song uses something that this lacks.
    """

    def __init__(
        self, registry: Registry, options: ReceiverOptions, targets: Iterable[Model] = ()
    ) -> None:
        """`targets` are what the source plays: their banks, resets and models are preferred."""
        self._registry, self._options = registry, options
        self._claimants = [model for model in registry.models.values() if model.claims]
        self._lineages = [Lineage(model, registry.models.values()) for model in self._claimants]
        self._targets = [model for model in targets if not model.generic]
        self._first_guesses = {
            lineage: lineage.latest(lineage.usual, *self._targets) for lineage in self._lineages
        }
        generic = [model for model in self._claimants if model.generic] or self._claimants
        # Until the stream says more, the last generic standard is the most forgiving guess.
        self._turn_to(self._new_receiver(generic[-1]))
        self._has_reset = self._settled = self._has_read_ahead = False
        # Whether the song now opening has reset a target's own family.
        self._opens_for_target = False
        # From reading ahead: how many more SysEx come before the first note.
        self._opening_sysex = 0
        self._bystanders: dict[str, Receiver] = {}
        self._latest: dict[tuple[int, bytes], bytes] = {}
        self._journal = Journal()

    def end_opening(self) -> None:
        self._opens_for_target = False

    def read_ahead(self, messages: Iterable[tuple[bytes, int]]) -> None:
        scout = _Scout(self._registry, self._options, self._targets)
        for message, port in messages:
            scout.read(message, port)
        for lineage, model in zip(self._lineages, scout.conclusions(), strict=True):
            self._first_guesses[lineage] = model
        self._opening_sysex, self._has_read_ahead = scout.opening_sysex, True

    def _decode(self, message: bytes, port: int) -> Sequence[Event]:
        kind = message[0] & 0xF0
        if message[0] == 0xF0:
            return self._decode_sysex(message, port)
        if kind == 0x90 or (kind == 0xC0 and not self._opening_sysex):
            self._opens_for_target = False
        if kind not in (0xB0, 0xC0):
            return self.receiver.receive(message, port)
        if not self._settled:
            key = (port, message[: 2 if kind == 0xB0 else 1])
            self._latest.pop(key, None)
            self._latest[key] = message
            if kind == 0xC0 and not self._has_reset:
                self._follow_bank(message, port)
        return self._receive(message, port)

    def _decode_sysex(self, message: bytes, port: int) -> Sequence[Event]:
        lineage = next((each for each in self._lineages if each.claims(message)), None)
        if lineage is None or lineage is self._lineage:
            events = self._receive(message, port)
            if lineage is not None:
                self._settle(events)
        else:
            events = self._follow(self._first_guesses[lineage], message, port)
        if self._opening_sysex:
            self._opening_sysex -= 1
            if not self._opening_sysex:
                self.end_opening()
        return events

    def _follow(self, model: Model, message: bytes, port: int) -> Sequence[Event]:
        """A SysEx of another family than the present one."""
        is_for_target = any(target.dialect == model.dialect for target in self._targets)
        is_stray = self._opens_for_target and not (model.generic or is_for_target)
        if not (self._settled or is_stray):
            before = self.receiver
            self._turn_to(self._caught_up(model))
            self._restart_journal(self._latest_messages())
            kits = list(_other_kits(before, self.receiver))
            events = self._receive(message, port)
            self._settle(events)
            return [*kits, *events] if kits and not _resets(events) else events
        if not is_stray:
            bystander = self._bystanders.get(model.name) or self._new_receiver(model)
            self._bystanders[model.name] = bystander
            events = bystander.receive(message, port)
            if _resets(events):
                self._turn_to(bystander)
                self._restart_journal([(message, port)])
                self._settle(events)
                return events
            if self.receiver.model.generic:
                return [event for event in events if not _is_melodic_voice(event)] or events
        return (Opaque(message, f"stray {model.dialect.upper()} SysEx", model.dialect),)

    def _settle(self, events: Sequence[Event]) -> None:
        """After a SysEx of the present family."""
        if not _resets(events):
            self._settled = True
            return
        model, sounds = self.receiver.model, self.receiver.voices.sounds
        self._has_reset = True
        self._bystanders.clear()
        self._latest.clear()
        # A generic standard with banks of its own holds voices that no family would keep.
        self._settled = not model.generic or any(sound.address[1] for sound in sounds)
        self._opens_for_target |= any(target.dialect == model.dialect for target in self._targets)

    def _follow_bank(self, message: bytes, port: int) -> None:
        part = port * CHANNELS + (message[0] & 0x0F)
        bank = self.receiver.banks[part]
        msb, lsb = bank.msb, bank.lsb

        def has_bank(receiver: Receiver) -> bool:
            sounds = (e.sound for e in receiver.receive(message, port) if type(e) is Voice)
            # A voice that is only guessed from its bank is no evidence. A kit is too unlike one.
            known = (s.address for s in sounds if s.identities or s.kit or not s.substitute)
            return any(at[0] == msb and lsb in (0, at[1]) for at in known)

        if not (msb or lsb) or has_bank(self.receiver):
            return
        guesses = [m for each, m in self._first_guesses.items() if each.usual.known_by_banks]
        for target in (*self._targets, *guesses):
            lineage = self._lineage_of(target)
            model = (
                lineage.latest(lineage.usual, self._first_guesses[lineage]) if lineage else target
            )
            if not model.generic and has_bank(candidate := self._caught_up(model)):
                self._turn_to(candidate)
                self._restart_journal(self._latest_messages())
                return

    def _receive(self, message: bytes, port: int) -> Sequence[Event]:
        """Read a message as the present model does, or as a later one that it gives away."""
        lineage, before = self._lineage, self.receiver
        if lineage is None or self._has_read_ahead or before.model is lineage.models[-1]:
            return before.receive(message, port)
        if message[0] & 0xF0 != 0xC0:
            self._move_on(lineage.later_for_message(before.model, message))
        events = self.receiver.receive(message, port)
        if self._move_on(lineage.later_for_events(self.receiver, events, message, port)):
            events = self.receiver.receive(message, port)
        self._journal.add(message, port, events if message[0] == 0xF0 else ())
        if self.receiver is before:
            return events
        return [*self._changed_kits(before, events), *events]

    def _move_on(self, model: Model | None) -> bool:
        if model is None or not self._journal.is_whole:
            return False
        receiver = self._new_receiver(model)
        for message, port in self._journal:
            receiver.receive(message, port)
        self._turn_to(receiver)
        return True

    def _changed_kits(self, before: Receiver, events: Sequence[Event]) -> Iterator[Event]:
        """A kit that was chosen by its number alone has more keys on the later model."""
        state = self.receiver.state
        chosen = {event.part for event in events if type(event) is Voice}
        ports = 1 + max(port for _, port in self._journal)
        # With no reset, a part that the song has not set is left alone.
        parts = [e.part for e in state.changes() if type(e) is Voice]
        for part in range(ports * CHANNELS) if self._has_reset else parts:
            kit = state.sound(part)
            if kit and kit.kit and kit != before.state.sound(part) and part not in chosen:
                # The state's own event also has the slot that the song named.
                held = (*reversed(state.changes()), *state.reset.defaults)
                yield next(v for v in held if type(v) is Voice and v.part == part)
                edits = (edit for edit in state.changes() if type(edit) is DrumParameter)
                yield from (edit for edit in edits if edit.part == part)

    def _turn_to(self, receiver: Receiver) -> None:
        self.receiver, self._lineage = receiver, self._lineage_of(receiver.model)

    def _lineage_of(self, model: Model) -> Lineage | None:
        return next((lineage for lineage in self._lineages if model in lineage.models), None)

    def _new_receiver(self, model: Model) -> Receiver:
        receiver = model.receiver(model, self._options)
        receiver.inferred = True
        return receiver

    def _latest_messages(self) -> list[tuple[bytes, int]]:
        return [(message, port) for (port, _), message in self._latest.items()]

    def _restart_journal(self, messages: Iterable[tuple[bytes, int]]) -> None:
        self._journal = Journal()
        for message, port in messages:
            self._journal.add(message, port)

    def _caught_up(self, model: Model) -> Receiver:
        receiver = self._new_receiver(model)
        for message, port in self._latest_messages():
            receiver.receive(message, port)
        return receiver


class _Scout(AutoDecoder):
    """Reads a whole song for the oldest model of each family that has all that it uses."""

    def __init__(self, registry: Registry, options: ReceiverOptions, targets: list[Model]) -> None:
        super().__init__(registry, options, targets)
        for lineage in self._lineages:
            self._first_guesses[lineage] = lineage.latest(lineage.models[0], *targets)
        self.opening_sysex = 0
        self._opening_sysex = sys.maxsize
        self._played_ports: set[int] = set()
        self._reset_ports: set[int] = set()

    def read(self, message: bytes, port: int) -> None:
        # Ports beyond the model's are another module of the same kind.
        own_port = port % max(1, self.receiver.model.parts // CHANNELS)
        kind = message[0] & 0xF0
        if message[0] == 0xF0:
            self.opening_sysex += not self._played_ports
            if _resets(self.decode(message, own_port)):
                self._reset_ports.add(port)
        elif kind in (0xB0, 0xC0):
            self.decode(message, own_port)
        elif kind == 0x90 and message[2]:
            self._played_ports.add(port)
            self._opening_sysex = 0
            self.end_opening()
            self._read_note(own_port * CHANNELS + (message[0] & 0x0F), message[1])
        if port and self._lineage and port < _SECOND_PAIR:
            self._move_on(self._lineage.later_for_port(self.receiver.model, port))

    def _read_note(self, channel: int, note: int) -> None:
        for part in self.receiver.listeners(channel):
            if self._lineage:
                self._move_on(self._lineage.later_for_drum(self.receiver, part, note))

    def _turn_to(self, receiver: Receiver) -> None:
        super()._turn_to(receiver)
        if lineage := self._lineage:
            known = self._first_guesses[lineage]
            self._first_guesses[lineage] = lineage.latest(known, receiver.model)

    def conclusions(self) -> list[Model]:
        """A model for each lineage."""
        is_one_module = max(self._reset_ports, default=0) < _SECOND_PAIR
        ports = [port for port in self._played_ports if is_one_module or port < _SECOND_PAIR]
        return [
            lineage.later_for_port(model, max(ports, default=0)) or model
            for lineage, model in self._first_guesses.items()
        ]


def _resets(events: Sequence[Event]) -> bool:
    return any(type(event) is Reset for event in events)


def _other_kits(before: Receiver, after: Receiver) -> Iterator[Voice]:
    """The kits that a song has chosen, where the family that it turns out to be has another."""
    for voice in after.state.changes():
        if type(voice) is Voice and voice.sound.kit:
            old = before.state.sound(voice.part)
            if old and set(old.identities).isdisjoint(voice.sound.identities):
                yield voice


def _is_melodic_voice(event: Event) -> bool:
    return isinstance(event, Voice) and not event.sound.kit


def open_decoder(
    registry: Registry,
    model: str,
    options: ReceiverOptions = _DEFAULT_OPTIONS,
    targets: Iterable[Model] = (),
) -> Decoder:
    """Any name that is not a plugin's model follows the stream."""
    if model in registry.models:
        return Decoder(registry, registry.models[model], options)
    return AutoDecoder(registry, options, targets)
