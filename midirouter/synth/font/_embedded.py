"""The font that an RMID file carries, at the banks where its song looks for it."""

from collections import Counter
from pathlib import Path

from midirouter._log import log
from midirouter.midi._rmid import EmbeddedBank
from midirouter.midi._song import Song
from midirouter.neutral._events import DRUM_CHANNEL
from midirouter.synth.font._presets import Font
from midirouter.synth.font._riff import FontError
from midirouter.synth.font._zones import KIT_BANK


def embedded_font(song: Song, path: Path) -> Font | None:
    if not (bank := song.bank):
        return None
    try:
        font = Font(path, bank.data)
    except FontError as error:
        log.warning("the song is played without its own font", reason=str(error))
        return None
    return with_banks_moved(font, bank_offset(song, bank, font))


def bank_offset(song: Song, bank: EmbeddedBank, font: Font) -> int:
    if bank.is_offset_given:
        return bank.bank_offset
    chosen = _chosen_sounds(song)  # Old files follow either habit, so the song decides.
    return max(
        (bank.bank_offset, 1 - bank.bank_offset),
        key=lambda n: sum((msb - n, program) in font.presets for msb, program in chosen),
    )


def with_banks_moved(font: Font, offset: int) -> Font:
    font.presets = {
        (number if number == KIT_BANK else number + offset, program): preset
        for (number, program), preset in font.presets.items()
    }
    return font


def _chosen_sounds(song: Song) -> set[tuple[int, int]]:
    """The bank select MSB and program of each sound that plays a note."""
    banks: Counter[tuple[int, int]] = Counter()
    sounds: dict[tuple[int, int], tuple[int, int]] = {}
    chosen = set()
    for _, port, message in song.messages():
        kind, channel = divmod(message[0], 16)
        if kind == 0xB and message[1] == 0:
            banks[port, channel] = message[2]
        elif kind == 0xC:
            sounds[port, channel] = banks[port, channel], message[1]
        elif kind == 0x9 and channel != DRUM_CHANNEL:
            chosen.add(sounds.get((port, channel), (0, 0)))
    return chosen
