"""Parameter tables: one row drives the receiver, the sender and the chart."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

from midirouter.dialect._scales import COMMON_SCALES, PLAIN, Linear, Scale
from midirouter.neutral._events import (
    DrumParameter,
    EffectParameter,
    MasterParameter,
    PartParameter,
)

ParameterEvent: TypeAlias = PartParameter | DrumParameter | MasterParameter | EffectParameter

# A value that is off by no more than this share of itself counts as the same.
_SAME = 0.02
_FINE_STEPS = 100
_SCOPES = {PartParameter: "part", DrumParameter: "drum", MasterParameter: "master"}


def read_table(path: Path) -> list[dict[str, str]]:
    """Tab-separated rows under a heading. `#` starts a comment line; missing cells are empty."""
    lines = [line for line in path.read_text("utf-8").splitlines() if line and line[0] != "#"]
    columns = lines[0].split("\t")
    blank = dict.fromkeys(columns, "")
    return [blank | dict(zip(columns, line.split("\t"), strict=False)) for line in lines[1:]]


@dataclass(frozen=True, slots=True)
class Row:
    """A parameter. `name` is neutral, or `dialect:name` where no other family has the like."""

    name: str
    scale: Scale = PLAIN
    low: int = 0
    high: int = 127
    default: int | None = None  # None where it depends on the part, the key or the effect.
    scope: str = "part"  # "part", "drum", "master", a slot, or a word of the family's own.
    # Hex digits, with `p` for those of the part or unit and `k` for those of the key: "3p kk 02".
    address: str = ""
    size: int = 1
    bits: int = 7  # In each byte, the most significant byte first.
    label: str = ""
    models: tuple[str, ...] = ()  # Empty for all of the family's.
    note: str = ""

    def unpack(self, data: bytes) -> int:
        raw = 0
        for byte in data:
            raw = raw << self.bits | byte & ((1 << self.bits) - 1)
        return raw

    def pack(self, raw: int) -> bytes:
        mask = (1 << self.bits) - 1
        if self.size == 1:
            return bytes([raw & mask])
        return bytes(raw >> self.bits * place & mask for place in reversed(range(self.size)))

    def decode(self, raw: int) -> float:
        return self.scale.value(self.low if raw < self.low else min(raw, self.high))

    def encode(self, value: float) -> int:
        return self.scale.raw(value, self.low, self.high)

    def reaches(self, value: float) -> bool:
        return self.scale.reaches(value, self.encode(value), self.low, self.high)

    def keeps(self, value: float) -> bool:
        """Whether a value survives: it is neither clipped nor audibly rounded."""
        raw = self.encode(value)
        kept = self.scale.value(raw)
        if abs(kept - value) < 1e-9:
            return True
        if not self.scale.reaches(value, raw, self.low, self.high):
            return False
        is_fine = isinstance(self.scale, Linear) and self.high - self.low >= _FINE_STEPS
        is_stepped = self.name in ("pan", "volume") or self.name.endswith("_send")
        leeway = 0.5 if is_stepped else _SAME * abs(value)  # Half of a controller's step.
        return (is_fine and kept != 0) or abs(kept - value) <= leeway


def read_rows(path: Path, scales: Mapping[str, Scale]) -> list[Row]:
    """A table whose columns are `Row`'s fields. `low`, `high` and `default` are hex."""
    known = {**COMMON_SCALES, **scales}
    return [
        Row(
            name=cells["name"],
            scale=known[cells.get("scale") or "plain"],
            low=int(cells.get("low") or "0", 16),
            high=int(cells.get("high") or "7F", 16),
            default=int(cells["default"], 16) if cells.get("default") else None,
            scope=cells["scope"],
            address=cells["address"],
            size=int(cells.get("size") or 1),
            bits=int(cells.get("bits") or 7),
            label=cells.get("label", ""),
            models=tuple(cells.get("models", "").split()),
            note=cells.get("note", ""),
        )
        for cells in read_table(path)
    ]


def scope_of(event: ParameterEvent) -> str:
    return event.slot if isinstance(event, EffectParameter) else _SCOPES[type(event)]


@dataclass(frozen=True, slots=True)
class Place:
    """A row for one part or unit, and one key."""

    row: Row
    index: int = 0
    key: int = 0

    @property
    def address(self) -> bytes:
        return _address(self.row.address, self.index, self.key)


@lru_cache(maxsize=8192)
def _address(pattern: str, index: int, key: int) -> bytes:
    text = pattern.replace("pp", f"{index:02X}").replace("p", f"{index:X}")
    return bytes.fromhex(text.replace("kk", f"{key:02X}"))


def address_after(address: bytes, count: int) -> bytes:
    """Addresses count in bytes of seven bits."""
    if address and 0 <= (last := address[-1] + count) < 0x80:
        return bytes([*address[:-1], last])
    counter = Row("address", size=len(address))
    return counter.pack(counter.unpack(address) + count)


class AddressMap:
    """The rows that one model has, found by address or by name."""

    def __init__(self, rows: Iterable[Row] = (), model: str = "") -> None:
        self.rows = [row for row in rows if not row.models or not model or model in row.models]
        self._named: dict[tuple[str, str], Row] = {}
        self._shapes: dict[tuple[int, int], dict[int, Row]] = {}
        for row in self.rows:
            self._named.setdefault((row.scope, row.name), row)
            digits = row.address.replace(" ", "")
            shape = (_mask(digits, "p"), _mask(digits, "k"))
            fixed = int(digits.replace("p", "0").replace("k", "0"), 16)
            self._shapes.setdefault(shape, {})[fixed] = row
        self._shapes = dict(sorted(self._shapes.items()))

    def named(self, scope: str, name: str) -> Row | None:
        return self._named.get((scope, name))

    def find(self, address: bytes) -> Place | None:
        """The parameter that begins at this address."""
        number = int.from_bytes(address)
        for (index_mask, key_mask), rows in self._shapes.items():
            if row := rows.get(number & ~(index_mask | key_mask)):
                return Place(row, _field(number, index_mask), _field(number, key_mask))
        return None

    def walk(self, address: bytes, size: int) -> Iterator[tuple[int, Place | None]]:
        """Each offset in a span at which a parameter begins, or at which there is none."""
        offset = 0
        while offset < size:
            place = self.find(address_after(address, offset))
            yield offset, place
            offset += place.row.size if place else 1


def _mask(digits: str, letter: str) -> int:
    return int("".join("F" if digit == letter else "0" for digit in digits), 16)


def _field(number: int, mask: int) -> int:
    return (number & mask) // (mask & -mask) if mask else 0
