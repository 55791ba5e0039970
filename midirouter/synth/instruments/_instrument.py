"""What all instruments have in common."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from midirouter.neutral._laws import Laws, common_laws
from midirouter.synth._messages import UNSET, Style
from midirouter.synth.font._presets import Preset
from midirouter.synth.instruments._tone import PLAIN_TONE, TONE_NAMES, tone

PAN_RANGE = 500  # From the centre to either side, as in a font.

_PLAIN_STYLE = {"gain": 1, "reverb_send": 1, "chorus_send": 1, "aux_send": 1, "group": UNSET}
_MOST_REMEMBERED = 4096


class Press(NamedTuple):
    key: int
    sample_key: int  # Nearer than `key` to the pitch, when the key is tuned far away.
    velocity: float
    controllers: Mapping[int, float]


class Makings(NamedTuple):
    """One voice, packed for the kernel."""

    style: bytes
    body: bytes  # The Recipe, if any, and the Region.
    key: int
    glide_s: float = 0.0
    pans_at_random: bool = False


Remembered: TypeAlias = dict[tuple[int, int, float], Sequence[Makings]]


def remember(known: Remembered, note: tuple[int, int, float], voices: Sequence[Makings]) -> None:
    if len(known) == _MOST_REMEMBERED:
        known.clear()
    known[note] = voices


class Instrument:
    """This base is silent."""

    is_kit = False

    def voices(self, press: Press) -> Sequence[Makings]:
        return ()

    def is_constant(self, key: int) -> bool:
        """Whether this key's voices are the same each time, whatever the controllers say."""
        return False

    def release_voices(self, press: Press) -> Sequence[Makings]:
        """Those that start as the key comes up."""
        return ()

    def edits(self) -> Sequence[tuple[int, str, float]]:
        """The note, parameter and value of each edit to a kit."""
        return ()

    def presets(self) -> Sequence[Preset | None]:
        """Whose samples it may need."""
        return ()


def style(laws: Laws | None = None, /, **values: float) -> bytes:
    """A Style, from its own fields and the tone's parameters. What is not given changes nothing."""
    offsets = PLAIN_TONE | {name: values.pop(name) for name in TONE_NAMES if name in values}
    return bytes(Style(tone=tone(offsets, laws or common_laws()), **(_PLAIN_STYLE | values)))


def pan_offset(position: float) -> float:
    """Both 0 and 1 are hard left."""
    return max(-1, (position - 64) / 63) * PAN_RANGE
