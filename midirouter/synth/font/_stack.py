"""Several fonts as one. Of two that have the same bank and program, the earlier wins."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from midirouter.neutral._events import Slot
from midirouter.synth.font._layouts import KIT_BANK, FontSlot, Layout
from midirouter.synth.font._presets import Font, Preset

_KITS_A_FAMILY = 8
_STANDARD_KITS = (0, 8, 16, 24, 25, 32, 40, 48, 56)
_EFFECTS_KIT = 56
_LAST_BANK = 127  # Where fonts of the `lsb` layout may keep their kits.


class NamedKit(NamedTuple):
    preset: Preset
    # Its keys are surely those of the kit that was asked for, not those of General MIDI.
    is_native: bool


class FontStack:
    def __init__(self, fonts: Sequence[Path | Font]) -> None:
        self._fonts: list[tuple[dict[FontSlot, Preset], Layout]] = []
        self._presets: dict[FontSlot, Preset] = {}
        self.fonts = [font if isinstance(font, Font) else Font(font) for font in fonts]
        for font in self.fonts:
            presets = dict(font.presets)
            layout = Layout(presets.keys())
            if layout.byte == "lsb":
                for program in [program for bank, program in presets if bank == _LAST_BANK]:
                    presets.setdefault((KIT_BANK, program), presets[_LAST_BANK, program])
            self._fonts.append((presets, layout))
            self._presets = presets | self._presets
        self._melodic = sorted(address for address in self._presets if address[0] != KIT_BANK)
        self._kits = sorted(address for address in self._presets if address[0] == KIT_BANK)

    def named_voice(self, slot: Slot) -> Preset | None:
        """The variation in that very slot, from a font that is not laid out for another family."""
        for presets, layout in self._fonts:
            for bank in _voice_banks(slot, layout):
                if preset := presets.get((bank, slot.address[2])):
                    return preset
        return None

    def named_kit(self, slot: Slot, nearest: int, is_listed: bool) -> NamedKit | None:
        """`nearest` is the General MIDI 2 kit that is most like the one that a model has there."""
        msb, _, program = slot.address
        for presets, layout in self._fonts:
            if layout.is_foreign(slot.variation_byte):
                continue
            is_own = layout.byte == slot.variation_byte
            banks = [KIT_BANK, msb] if msb else [KIT_BANK]
            if msb and nearest == _EFFECTS_KIT != program:  # Effects kits have a bank of their own.
                banks = [msb]
            elif is_own:
                banks.reverse()
            elif is_listed and nearest != program in _STANDARD_KITS:
                continue  # The font will have the standard's kit there.
            for bank in banks:
                if preset := presets.get((bank, program)):
                    is_standard = bank == KIT_BANK and program in _STANDARD_KITS
                    return NamedKit(preset, is_own or not is_standard)
        return None

    def variation(self, program: int, banks: Iterable[int]) -> Preset | None:
        """A relative. Voice lists give their banks as in fonts of the `msb` layout."""
        fonts = [presets for presets, layout in self._fonts if not layout.is_foreign("msb")]
        found = (presets.get((bank, program)) for bank in banks for presets in fonts)
        return next(filter(None, found), None)

    def program(self, program: int) -> Preset | None:
        """From the lowest bank that has it. A font of one instrument plays it for every program."""
        return self._first([*(a for a in self._melodic if a[1] == program), *self._melodic[:1]])

    def kit(self, program: int) -> Preset | None:
        family = program - program % _KITS_A_FAMILY
        return self._first([(KIT_BANK, program), (KIT_BANK, family), *self._kits[:1]])

    def _first(self, addresses: Iterable[FontSlot]) -> Preset | None:
        return next((self._presets[a] for a in addresses if a in self._presets), None)


def _voice_banks(slot: Slot, layout: Layout) -> Iterator[int]:
    """A font has one number for a bank, and its maker chose how two bytes become that."""
    (msb, lsb, program), byte = slot
    if lsb:
        yield msb | lsb << 8
    if layout.is_foreign(byte):
        return
    if not msb:
        if lsb and byte != "msb" and layout.holds_variations(lsb):
            yield lsb
        return
    if lsb and byte == "either":
        yield msb << 7 | lsb
    if byte != "lsb" or not (lsb or layout.holds_variation((msb, program))):
        yield msb
