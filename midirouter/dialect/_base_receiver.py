"""What any instrument does with a message. A family subclasses this and adds its SysEx."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from midirouter.dialect import _channel_rows as cc
from midirouter.dialect._effect_types import EffectUnit
from midirouter.dialect._librarian import Librarian
from midirouter.dialect._numbered import ANY_DIALECT, NumberedParameters, TuningChoice
from midirouter.dialect._specification import ReceiverOptions, Specification
from midirouter.dialect._table import AddressMap, Row
from midirouter.dialect._universal_in import (
    GlobalEffect,
    IdentityRequest,
    Reading,
    SystemOn,
    UniversalReader,
)
from midirouter.dialect._voice_list import VoiceList
from midirouter.neutral._events import (
    CHANNELS,
    DRUM_CHANNEL,
    Absorbed,
    DrumParameter,
    Event,
    Fault,
    Manner,
    Opaque,
    PartParameter,
    Request,
    Reset,
    Setting,
    Slot,
    Voice,
)
from midirouter.neutral._laws import Laws, common_laws
from midirouter.neutral._sounds import STANDARD_KIT, Sound
from midirouter.neutral._state import POWER_ON, PositionKey, State, position_key


@dataclass(slots=True)
class Bank:
    """The bank select that waits for a program change."""

    msb: int = 0
    lsb: int = 0


class BaseReceiver:
    """Reads messages into events, and keeps the state that they lead to.

    A subclass sets up what `reset` needs before it calls this `__init__`. Each event that a
    method yields is in `state` before the method goes on.
    """

    voices: VoiceList
    inferred = False  # Set by `auto`: the model is a guess.
    # As a source: its notes on these reach no other family, whose parts stay free for others.
    unheard_channels: frozenset[int] = frozenset()
    addresses = AddressMap()
    controllers: Mapping[int, Row] = cc.CONTROLLERS
    rpns: Mapping[tuple[int, int], Row] = cc.RPNS
    nrpns: Mapping[tuple[int, int | None], Row] = cc.NRPNS
    laws: Laws = common_laws()
    # None where its programs are not General MIDI's, so that its numbers mean nothing in a font.
    variation_byte: Literal["msb", "lsb", "either"] | None = None

    def __init__(self, model: Specification, options: ReceiverOptions) -> None:
        self.model = model
        self.options = options
        self.state = State()
        self.effects: dict[str, EffectUnit] = {}
        self._listeners: dict[int, tuple[int, ...]] = {}
        # Rises whenever a part's channel or receive switches may have changed.
        self.wiring_changes = 0
        # By port, status and controller: the messages found to mean just themselves, and the
        # controllers found to set one parameter of one part.
        self._plain: dict[int, PositionKey | None] = {}
        self.__direct: dict[int, tuple[Row, Sequence[tuple[PartParameter]]]] = {}
        # Likewise, with their one part, the controllers that select or enter numbered parameters.
        self.__numbering: dict[int, tuple[int, ...]] = {}
        self._universal = UniversalReader(self.state, model.parts, self.listeners)
        self.state.apply(self.reset(POWER_ON))

    def receive(self, message: bytes, port: int = 0) -> Sequence[Event]:
        """The meaning of one whole message: at least one event. Notes change no state."""
        status = message[0]
        if status < 0xA0 or status > 0xF0:
            return (message,)
        meaning: Iterable[Event]
        if status < 0xF0:
            key = port << 16 | status << 8 | (message[1] if status >> 4 == 0xB else 0)
            if key in self._plain:
                if position := self._plain[key]:
                    self.state._positions[position] = message
                return (message,)
            direct = self.__direct.get(key)
            # A model may assign its controllers anew at any time.
            if direct and direct[0] is self.controllers.get(message[1]):
                known = direct[1][message[2]]
                self.state.set_part(known[0])
                return known
            if parts := self.__numbering.get(key):
                channel = port * CHANNELS + (status & 0x0F)
                if absorbed := self._numbered.absorb(channel, parts[0], message[1], message[2]):
                    return absorbed
            meaning = self._receive_channel(message, port)
        elif len(message) > 4 and message[1] in (0x7E, 0x7F):
            meaning = self.receive_universal(message, port)
        else:
            meaning = self.receive_sysex(message, port)
        events = []
        for event in meaning:
            if type(event) is Voice:
                event = self.__with_slot(event, message)
            self.state.apply(event, port)
            if type(event) is Reset or (type(event) is PartParameter and event.name in cc.GATES):
                self._listeners.clear()
                self._plain.clear()
                self.__direct.clear()
                self.__numbering.clear()
                self.wiring_changes += 1
            events.append(event)
        return events or (Absorbed("has no effect"),)

    def reset(self, name: str) -> Reset:
        """Forget the latches. A subclass also restores its own memory and its effect units."""
        self.banks: defaultdict[int, Bank] = defaultdict(Bank)
        # A standard sets no widest bend range. A module's songs were heard at the module's own
        # limit, but MPE's ranges are meant as they are written.
        wide_bends = () if self.options.is_instrument else cc.MPE_RANGES
        self._numbered = NumberedParameters(
            self.state, self.__numbered_row, range(128) if self.model.generic else wide_bends
        )
        defaults = (self.__with_slot(s) if type(s) is Voice else s for s in self.defaults())
        return Reset(name, (Manner(self.laws, self.options.is_instrument), *defaults))

    def defaults(self) -> Iterator[Setting]:
        """Where a reset leaves this model, as far as that differs from the vocabulary."""
        kit = self.voices.nearest(STANDARD_KIT)[0]
        for part in range(DRUM_CHANNEL, self.model.parts, CHANNELS):
            yield Voice(part, kit)
        for unit in self.effects.values():
            yield unit.event()

    def receive_sysex(self, message: bytes, port: int) -> Iterable[Event]:
        """A maker's SysEx. Leave what is not the family's own to this default."""
        return (Opaque(message),)

    def receive_universal(self, message: bytes, port: int) -> Iterable[Event]:
        if len(message) < 6:
            return (Fault("universal SysEx is too short"),)
        if not self.accepts_device(message[2]):
            return (Opaque(message, f"universal SysEx for device {message[2]}"),)
        return self.__obey(self._universal.read(message, port))

    def receive_system_on(self, level: int) -> Iterable[Event]:
        """General MIDI on, at level 1 or 2, or off, at level 0."""
        yield self.reset(("GM System Off", "GM System On", "GM2 System On")[level])

    def receive_global_effect(self, slot: str, number: int, value: int) -> Iterable[Event]:
        """General MIDI 2's parameter `number` of the reverb or the chorus."""
        return (Absorbed(f"GM2 {slot} parameter, which {self.model.name} ignores"),)

    def receive_program(self, part: int, program: int) -> Iterable[Event]:
        """Apply the family's bank rules to `banks[part]`. This default has no banks."""
        kit = self.is_drum(part)
        is_lacking = kit and not any(s.kit and s.program == program for s in self.voices.sounds)
        sound = STANDARD_KIT if is_lacking else Sound("", program, kit)
        yield Voice(part, self.voices.nearest(sound)[0])

    def receive_bank(self, part: int, controller: int, value: int) -> Iterable[Event]:
        byte = "msb" if controller == cc.BANK_MSB else "lsb"
        if byte == "msb" or self.state.part(part, "rx_bank_lsb"):
            setattr(self.banks[part], byte, value)
        yield Absorbed(f"bank select {byte.upper()} {value}", part)

    def receive_drum_edit(self, edit: DrumParameter) -> Iterable[Event]:
        """An edit addressed to a part. Override it where parts share their drum setups."""
        yield edit if self.is_drum(edit.part) else Absorbed("drum edit on a voice part", edit.part)

    def identity(self) -> bytes | None:
        """The whole identity reply, if the model gives one."""
        return None

    def presence_request(self) -> bytes | None:
        """A short request that changes nothing, and that the model's document says it answers."""
        if self.identity() is None:
            return None
        device_id = self.options.device_id
        return bytes([0xF0, 0x7E, 0x7F if device_id is None else device_id, 0x06, 0x01, 0xF7])

    def librarian(self) -> Librarian | None:
        """How to fetch its memory, if it gives that out on request."""
        return None

    def accepts_device(self, device_id: int) -> bool:
        return self.options.device_id in (None, device_id) or device_id == 0x7F

    def is_drum(self, part: int) -> bool:
        sound = self.state.sound(part)
        return sound.kit if sound else False

    def listeners(self, channel: int) -> tuple[int, ...]:
        """The parts that listen to a channel."""
        if channel not in self._listeners:
            parts = range(max(self.model.parts, channel + 1))
            listening = (part for part in parts if self.state.part(part, "channel") == channel)
            self._listeners[channel] = tuple(listening)
        return self._listeners[channel]

    def hears(self, part: int, message: bytes) -> bool:
        """Whether a part's receive switches let a channel message through."""
        kind = message[0] & 0xF0
        return bool(self.__switched_on((part,), kind, message[1] if kind == 0xB0 else -1))

    def _latch(self, message: bytes, port: int = 0) -> object:
        """What earlier messages have set up for this one: its bank or its parameter number."""
        kind, channel = message[0] & 0xF0, port * CHANNELS + (message[0] & 0x0F)
        if kind == 0xC0:
            return [(self.banks[p].msb, self.banks[p].lsb) for p in self.listeners(channel)]
        if kind == 0xB0 and message[1] in cc.DATA_ENTRY:
            return self._numbered.selected(channel)
        return None

    def __with_slot(self, voice: Voice, message: bytes = b"") -> Voice:
        if voice.slot or not self.variation_byte:
            return voice
        address = voice.sound.address
        if message and message[0] & 0xF0 == 0xC0 and not self.options.is_instrument:
            bank = self.banks[voice.part]
            address = (bank.msb, bank.lsb, message[1])
        return Voice(voice.part, voice.sound, Slot(address, self.variation_byte))

    def __obey(self, readings: Iterable[Reading | TuningChoice]) -> Iterator[Event]:
        for reading in readings:
            if isinstance(reading, DrumParameter):
                yield from self.receive_drum_edit(reading)
            elif not isinstance(reading, tuple):
                yield reading
            elif isinstance(reading, SystemOn):
                yield from self.receive_system_on(reading.level)
            elif isinstance(reading, GlobalEffect):
                yield from self.receive_global_effect(*reading)
            elif isinstance(reading, IdentityRequest):
                reply = self.identity()
                yield Request("identity request", (reply,) if reply else (), identity=True)
            else:
                yield from self._universal.select_tuning(*reading)

    def __numbered_row(self, kind: str, msb: int, lsb: int) -> Row:
        if kind == "rpn":
            row = self.rpns.get((msb, lsb))
        else:
            row = self.nrpns.get((msb, lsb)) or self.nrpns.get((msb, None))
        owner = ANY_DIALECT if kind == "rpn" or self.model.generic else self.model.dialect
        return row or Row(f"{owner}:{kind} {msb} {lsb}", high=16383, size=2)

    def __switched_on(self, parts: tuple[int, ...], kind: int, number: int) -> tuple[int, ...]:
        switch, own = cc.STATUS_SWITCHES[kind], cc.CONTROLLER_SWITCHES.get(number)
        held = self.state.part
        for part in parts:
            if not held(part, switch) or (own and not held(part, own)):
                return self.__switched_on(tuple(p for p in parts if p != part), kind, number)
        return parts

    def _receive_channel(self, message: bytes, port: int) -> Iterator[Event]:
        kind, channel = message[0] & 0xF0, port * CHANNELS + (message[0] & 0x0F)
        number = message[1] if kind == 0xB0 else -1
        parts = self.listeners(channel)
        # A pedal may have gone down while a part still listened, so its release always counts.
        is_release = number in cc.PEDALS and not message[2]
        if number < cc.ALL_SOUND_OFF and not is_release:
            parts = self.__switched_on(parts, kind, number)
            if not parts:
                yield Absorbed("ignored: no part receives it", channel)
                return
        if kind == 0xC0:
            for part in parts:
                yield from self.receive_program(part, message[1])
        elif number in (cc.BANK_MSB, cc.BANK_LSB):
            for part in parts:
                yield from self.receive_bank(part, number, message[2])
        elif number in cc.DATA_ENTRY or cc.NRPN_LSB <= number <= cc.RPN_MSB:
            if len(parts) == 1:
                self.__numbering[port << 16 | message[0] << 8 | number] = parts
            yield from self.__obey(self._numbered.receive(channel, parts, number, message[2]))
        elif row := self.controllers.get(number):
            if len(parts) == 1 and row.name not in cc.GATES:
                self.__direct[port << 16 | message[0] << 8 | number] = row, _by_value(parts[0], row)
            yield from (PartParameter(part, row.name, row.decode(message[2])) for part in parts)
        elif number in (cc.MONO_ON, cc.POLY_ON):
            yield bytes([message[0], cc.ALL_NOTES_OFF, 0])
            yield from (PartParameter(part, "mono", int(number == cc.MONO_ON)) for part in parts)
        else:
            if number == cc.RESET_CONTROLLERS:
                self._numbered.deselect(channel)
            elif not is_release:
                key = port << 16 | message[0] << 8 | max(0, number)
                self._plain[key] = position_key(message, port)
            yield message


@lru_cache(maxsize=1024)
def _by_value(part: int, row: Row) -> Sequence[tuple[PartParameter]]:
    return [(PartParameter(part, row.name, row.decode(raw)),) for raw in range(128)]
