"""The address map, and how its blocks and ports stand for parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from midirouter.api import (
    BEND_SOURCE,
    CHANNELS,
    OFF,
    PRESSURE_SOURCE,
    AddressMap,
    Linear,
    Place,
    Row,
    Scale,
    read_rows,
)
from midirouter_gs._modules import MODULES, TABLES

# The drum part comes first in the map.
PART_OF_BLOCK = (9, *range(9), *range(10, 16))
DRUM_MAPS = 2
CHANNEL_OFF = 0x10
MOST_PORTS = 4
# An address from 40 to 4F means the parts of the port that it came by. Its first digit rises to 5
# for the other port of the pair, and to 6 and 7 for the other pair.
_OWN_SIDE = 4
_LAST_CONTROLLER = 0x5F
_NAME_LETTERS = 12


def _control_source(pressure: int) -> Scale:
    others = {pressure: PRESSURE_SOURCE, pressure + 1: BEND_SOURCE}
    return Scale(lambda raw: raw if 0 < raw <= _LAST_CONTROLLER else others.get(raw, OFF))


_SCALES = {
    "master_tune": Linear(0x400, 0.1, "cents"),
    "detune": Linear(0x80, 0.1, "Hz"),
    "fine_tune": Linear(8192, 100 / 8192, "cents"),
    "lfo_rate": Linear(64, 10 / 64, "Hz"),
    "control_depth": Scale(lambda raw: (raw - 64) / (63 if raw > 64 else 64)),
    "source_60": _control_source(0x60),
    "source_71": _control_source(0x71),
}


@dataclass(frozen=True, slots=True)
class Cell:
    """One parameter. Parts and drum maps count on through the ports."""

    row: Row
    index: int = 0
    key: int = 0

    def address(self, port: int = 0) -> bytes:
        """Its address as seen from one of the instrument's ports."""
        group, index = port, self.index
        if self.row.scope == "part":
            group, part = divmod(index, CHANNELS)
            index = PART_OF_BLOCK.index(part)
            if self.row.name == "port":
                return Place(self.row, group * CHANNELS + index).address
        elif _is_in_drum_map(self.row):
            group, index = divmod(index, DRUM_MAPS)
        elif self.row.address.endswith("0k"):
            return bytes.fromhex(self.row.address.replace("k", f"{self.key:X}"))
        address = Place(self.row, index, self.key).address
        return bytes([address[0] + ((group ^ port) << 4)]) + address[1:]


@cache
def all_rows() -> list[Row]:
    return read_rows(TABLES / "parameters.tsv", _SCALES)


@cache
def own_addresses(model: str) -> AddressMap:
    return AddressMap(all_rows(), model)


@cache
def known_addresses(model: str) -> AddressMap:
    """The model's own rows, and every other model's at the addresses that those leave free."""
    rows = {row.address: row for row in (*all_rows(), *own_addresses(model).rows)}
    return AddressMap(rows.values())


def is_later(row: Row, model: str) -> bool:
    """Whether only models that came after this one have the row."""
    order = list(MODULES)
    return bool(row.models) and order.index(model) < min(map(order.index, row.models))


def cell_named(model: str, scope: str, name: str, index: int = 0) -> Cell:
    """A parameter that the model is known to have."""
    row = own_addresses(model).named(scope, name)
    assert row is not None, name
    return Cell(row, index)


def ports_heard(model: str) -> int:
    """Even a model of one port understands a song that was written for two."""
    return max(2, MODULES[model].parts // CHANNELS)


def own_side(address: bytes, port: int) -> tuple[bytes, int]:
    """An address in its form from 40 to 4F, and the port whose parts it means."""
    side = max(0, (address[0] >> 4) - _OWN_SIDE)
    return bytes([address[0] - (side << 4)]) + address[1:], port ^ side


def cell_at(place: Place, group: int) -> Cell | None:
    """The parameter of a place, for the parts of port `group`."""
    row, index = place.row, place.index
    if row.scope == "part":
        if row.name == "port":
            group, index = divmod(index, CHANNELS)
        return Cell(row, group * CHANNELS + PART_OF_BLOCK[index])
    is_past_name = row.address.endswith("kk") and row.name.endswith("name")
    if index >= DRUM_MAPS or (is_past_name and place.key >= _NAME_LETTERS):
        return None
    return Cell(row, index + (group * DRUM_MAPS if _is_in_drum_map(row) else 0), place.key)


def cells_in(model: str, address: bytes, size: int, port: int) -> Iterator[tuple[int, Cell]]:
    """The parameters that begin in a span, by offset."""
    start, group = own_side(address, port)
    for offset, place in known_addresses(model).walk(start, size):
        cell = cell_at(place, group) if place else None
        if cell and (
            port_of(cell) < ports_heard(model) if is_per_port(cell.row) else group == port
        ):
            yield offset, cell


def port_of(cell: Cell) -> int:
    if not is_per_port(cell.row):
        return 0
    return cell.index // (CHANNELS if cell.row.scope == "part" else DRUM_MAPS)


def is_per_port(row: Row) -> bool:
    """The rest exists twice only in double module mode, which is not emulated."""
    return row.scope == "part" or _is_in_drum_map(row)


def _is_in_drum_map(row: Row) -> bool:
    return row.address.startswith("41")
