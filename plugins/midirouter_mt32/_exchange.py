"""Data sets and requests, as they act on the memory."""

from midirouter.api import Absorbed, Display, Event, Fault, Opaque, Request, hex_bytes
from midirouter_mt32 import _messages as wire
from midirouter_mt32._addresses import (
    DISPLAY,
    DISPLAY_LETTERS,
    DISPLAY_RESET,
    NO_CHANNEL,
    PATCH_TEMP,
    PATCH_WRITE,
    PATCHES,
    RHYTHM,
    TIMBRE_TEMP,
    TIMBRE_WRITE,
    TIMBRES,
    VOICE_SLOTS,
    area_at,
)
from midirouter_mt32._memory import Memory
from midirouter_mt32._modules import DIALECT
from midirouter_mt32._timbres import NAME_BYTES, text_of

# What the first byte of an address names when the device ID is a channel.
_CHANNEL_AREAS = (PATCH_TEMP, RHYTHM, TIMBRE_TEMP)
_PCM_AREAS = range(0x50, 0x53)


class Exchange:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._letters = bytearray(b" " * DISPLAY_LETTERS)

    def data_set(self, message: bytes) -> Event:
        """`Absorbed` where memory was written, since the rest follows from that."""
        at, data = _address(message), message[wire.DATA_AT : -2]
        if DISPLAY <= at <= DISPLAY_RESET:
            return self._show(at - DISPLAY, data)
        if at >> 7 in (TIMBRE_WRITE >> 7, PATCH_WRITE >> 7) and data:
            return self._store(at, data[0])
        places = self._places(message)
        if not places:
            return Absorbed("SysEx for a channel that no part receives")
        area = area_at(places[0])
        if area is None:
            return _unknown(message)
        written = min(self._memory.write(place, data) for place in places)
        if written < len(data):
            return Absorbed(f"{area.name}, and {len(data) - written} bytes past its end")
        entry = (places[0] - area.start) // area.stride
        name = text_of(self._memory.entry(area, entry)[:NAME_BYTES])
        words = f"{area.name} {entry + 1}" if area.entries > 1 else area.name
        words = f"{words}: {name}" if area in (TIMBRES, TIMBRE_TEMP) else words
        is_one_entry = len(places) == 1 and places[0] + len(data) <= area.at(entry) + area.stride
        is_a_parts = is_one_entry and area in (PATCH_TEMP, TIMBRE_TEMP)
        return Absorbed(words, self._only_part(entry) if is_a_parts else None)

    def _only_part(self, slot: int) -> int | None:
        channel = self._memory.channels()[slot]
        is_alone = channel != NO_CHANNEL and len(self._memory.slots_on(channel)) == 1
        return channel if is_alone else None

    def request(self, message: bytes) -> Event:
        size = message[wire.DATA_AT : -2]
        if len(size) != 3:
            return Fault("an MT-32 request must have three bytes of address and three of size")
        data = b"".join(self._memory.read(p, wire.number(size)) for p in self._places(message)[:1])
        reply = wire.packets(message[wire.DEVICE_AT], _address(message), data)
        where = hex_bytes(message[wire.ADDRESS_AT : wire.DATA_AT])
        return Request(f"MT-32 request for {wire.number(size)} bytes at {where}", tuple(reply))

    def _places(self, message: bytes) -> list[int]:
        at, device = _address(message), message[wire.DEVICE_AT]
        number, offset = divmod(at, 1 << 14)
        if device >= wire.USUAL_DEVICE or number >= len(_CHANNEL_AREAS):
            return [at]
        area = _CHANNEL_AREAS[number]
        if area is RHYTHM:
            return [area.start + offset]
        return [area.at(s) + offset for s in self._memory.slots_on(device) if s < area.entries]

    def _show(self, offset: int, data: bytes) -> Display:
        if not offset or offset >= DISPLAY_LETTERS:
            self._letters[:] = b" " * DISPLAY_LETTERS
        letters = data.partition(b"\0")[0][: max(0, DISPLAY_LETTERS - offset)]
        self._letters[offset : offset + len(letters)] = letters
        return Display(text_of(bytes(self._letters)))

    def _store(self, at: int, number: int) -> Event:
        """A write request copies a part's temporary timbre or patch to memory."""
        source, area = (TIMBRE_TEMP, TIMBRES) if at < PATCH_WRITE else (PATCH_TEMP, PATCHES)
        slot = (at & 0x7F) // 2
        if slot not in VOICE_SLOTS or number >= area.entries:
            return Fault(f"no part {slot + 1} can be written to {area.name} {number + 1}")
        self._memory.write(area.at(number), self._memory.entry(source, slot)[: area.stride])
        return Absorbed(f"part {slot + 1} is written to {area.name} {number + 1}")


def _address(message: bytes) -> int:
    return wire.number(message[wire.ADDRESS_AT : wire.DATA_AT])


def _unknown(message: bytes) -> Opaque:
    if message[wire.ADDRESS_AT] in _PCM_AREAS:
        return Opaque(message, "a setting of the CM-64's PCM half", DIALECT)
    where = hex_bytes(message[wire.ADDRESS_AT : wire.DATA_AT])
    return Opaque(message, f"unknown MT-32 address {where}", DIALECT)
