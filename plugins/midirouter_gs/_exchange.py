"""Reading GS exclusive messages: data set (DT1) and data request (RQ1)."""

from collections.abc import Callable, Iterable, Iterator

from midirouter.api import (
    CHANNELS,
    Event,
    Fault,
    Opaque,
    ReceiverOptions,
    Request,
    Reset,
    address_after,
    hex_bytes,
)
from midirouter_gs import _messages as wire
from midirouter_gs._addresses import Cell, cells_in, is_later, own_side, ports_heard
from midirouter_gs._bulk import DRUMS_AREA, KNOWN_BYTES, PARTS_AREA, USER_DRUMS_AREA, Bulk
from midirouter_gs._display import Screen
from midirouter_gs._memory import Memory
from midirouter_gs._modules import DIALECT, MODULES
from midirouter_gs._parts import GM2_CANVASES

GS_RESET, MODE_SET = "GS Reset", "System Mode Set"
_EXIT_GS_MODE = 0x7F
_WHOLE_DUMP = bytes([0x0C, 0, 0])
_SHORTEST = wire.DATA_AT + 3


class Exchange:
    def __init__(
        self, memory: Memory, options: ReceiverOptions, reset: Callable[[str], Reset]
    ) -> None:
        self._memory = memory
        self._options = options
        self._reset = reset
        self._screen = Screen()
        self.forget_bulk()

    def forget_bulk(self) -> None:
        self._bulk = Bulk(self._memory.model, self._memory)

    def receive(self, message: bytes, port: int) -> Iterator[Event]:
        command = message[wire.COMMAND_AT]
        if len(message) < _SHORTEST:
            yield Fault("GS message is too short")
        elif len(message) > _SHORTEST + wire.MOST_BYTES:
            yield Fault(f"GS message has more than {wire.MOST_BYTES} bytes of data")
        elif command not in (wire.DATA_SET, wire.REQUEST):
            yield Opaque(message, f"GS command {command:02X}", DIALECT)
        else:
            whole = wire.sealed(message[:-2])
            if whole != message:
                repairs = self._options.repair_checksums
                wrong = f"wrong checksum {message[-2]:02X}, should be {whole[-2]:02X}"
                yield Fault(wrong, whole if repairs else b"")
                if not repairs:
                    return
            yield from self._obey(whole, port)

    def _obey(self, message: bytes, port: int) -> Iterable[Event]:
        address, data = message[wire.ADDRESS_AT : wire.DATA_AT], message[wire.DATA_AT : -2]
        if message[wire.COMMAND_AT] == wire.REQUEST:
            return (self._request(message, address, data, port),)
        if message[wire.MODEL_AT] == wire.DISPLAY:
            return (self._screen.write(message, address, data),)
        (area, *within), group = own_side(address, port)
        if not self._is_bulk(area, group):
            return self._set(message, address, data, port)
        return self._load(message, area, group, wire.seven_bit_number(bytes(within)))

    def _is_bulk(self, area: int, group: int) -> bool:
        return area in KNOWN_BYTES and group < ports_heard(self._memory.model)

    def _load(self, message: bytes, area: int, group: int, start: int) -> Iterator[Event]:
        yield from self._bulk.write(area, group, start, message[wire.DATA_AT : -2])
        if area == USER_DRUMS_AREA:
            yield Opaque(message, "user drum set dump", DIALECT)
        elif start >= KNOWN_BYTES[area]:
            yield Opaque(message, "GS bulk data of the SC-88 extension", DIALECT)

    def _set(self, message: bytes, address: bytes, data: bytes, port: int) -> Iterator[Event]:
        cells = list(cells_in(self._memory.model, address, len(data), port))
        if not cells:
            yield Opaque(message, f"GS data for the unknown address {hex_bytes(address)}", DIALECT)
        mended = bytearray(message[:-2])
        for offset, cell in cells:
            row = cell.row
            value = data[offset : offset + row.size]
            raw, label = row.unpack(value), _label(cell)
            nearest = min(row.high, max(row.low, raw))
            beyond = f"{label} {raw} is outside {row.low} to {row.high}"
            if len(value) < row.size:
                yield Fault(f"{label} needs {row.size} bytes, not {len(value)}")
            elif (row.name, raw) == ("reset", _EXIT_GS_MODE):
                yield Opaque(message, "exit GS mode", DIALECT)
            elif raw != nearest and row.name in ("type", "character", "system_mode"):
                yield Fault(beyond)  # The nearest choice would be another thing altogether.
            elif row.scope == "mode":
                yield self._set_mode(cell, raw)
            else:
                if raw != nearest:
                    mended[wire.DATA_AT + offset : wire.DATA_AT + offset + row.size] = row.pack(
                        nearest
                    )
                    yield Fault(beyond, wire.sealed(bytes(mended)))
                yield from self._memory.write(cell, nearest)
        if cells and all(cell.row.scope in ("text", "user") for _, cell in cells):
            yield Opaque(message, _label(cells[0][1]), DIALECT)

    def _set_mode(self, cell: Cell, raw: int) -> Event:
        if cell.row.name == "reset" and raw:
            return Fault(f"mode set {raw} is neither a GS reset nor an exit")
        reset = self._reset(GS_RESET if cell.row.name == "reset" else MODE_SET)
        self._memory.stored[cell] = raw
        return reset

    def _request(self, message: bytes, address: bytes, size_bytes: bytes, port: int) -> Event:
        if len(size_bytes) != 3:
            return Fault("GS data request needs a size of three bytes")
        size = wire.seven_bit_number(size_bytes)
        device = message[wire.DEVICE_AT]
        if device == wire.ALL_DEVICES:
            device = wire.device_of(self._options)
        is_gs = message[wire.MODEL_AT] == wire.GS
        runs = self._runs(address, min(size, wire.MOST_BYTES), port) if is_gs else ()
        reply = tuple(packet for at, data in runs for packet in wire.packets(device, at, data))
        return Request(f"GS request for {size} bytes at {hex_bytes(address)}", reply)

    def _runs(self, address: bytes, size: int, port: int) -> list[tuple[bytes, bytes]]:
        """The unbroken stretches of memory in a span, by address."""
        if address == _WHOLE_DUMP and not size and self._memory.model in GM2_CANVASES:
            return [
                (bytes([area + (side << 4), 0, 0]), self._bulk.read(area, port ^ side, 0, length))
                for side in range(MODULES[self._memory.model].parts // CHANNELS)
                for area, length in KNOWN_BYTES.items()
                if area in (PARTS_AREA, DRUMS_AREA)
            ]
        (area, *within), group = own_side(address, port)
        module = MODULES[self._memory.model]
        if group * CHANNELS >= module.parts or (area == USER_DRUMS_AREA and not module.own_map):
            return []
        if self._is_bulk(area, group):
            start = wire.seven_bit_number(bytes(within))
            return [(address, self._bulk.read(area, group, start, size))]
        runs: list[tuple[int, bytearray]] = []
        for offset, cell in cells_in(self._memory.model, address, size, port):
            # Sent back, a mode would reset the instrument and undo the rest of the answer.
            if offset + cell.row.size > size or (cell.row.scope == "mode" and size > 1):
                continue
            if is_later(cell.row, self._memory.model):
                continue  # It is understood, but is not in this model's memory.
            if not runs or runs[-1][0] + len(runs[-1][1]) != offset:
                runs.append((offset, bytearray()))
            runs[-1][1].extend(cell.row.pack(self._memory.read(cell)))
        return [(address_after(address, offset), bytes(data)) for offset, data in runs]


def _label(cell: Cell) -> str:
    label = cell.row.label or cell.row.name.rpartition(":")[2].replace("_", " ")
    return f"part {cell.index + 1} {label}" if cell.row.scope == "part" else label
