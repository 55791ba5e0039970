"""A font's preset, shaped by a sound's traits when the font lacks that variation."""

from collections.abc import Sequence
from functools import lru_cache

from midirouter.neutral._sounds import Sound
from midirouter.synth.font._presets import Preset
from midirouter.synth.font._stack import FontStack
from midirouter.synth.instruments._instrument import (
    Instrument,
    Makings,
    Press,
    Remembered,
    remember,
    style,
)

# Fields of Style. The documents only name these traits, so the amounts are chosen by judgement.
_SHAPES: dict[str, dict[str, float]] = {
    "wide": {"pan_by_octave": 130},
    "slow": {"attack": 42},
    "fast_decay": {"decay": -16, "fade_db_s": 9},
    "bright": {"cutoff": 12, "eq_treble": 6, "eq_treble_frequency": 2500},
    "dark": {"cutoff": -16, "eq_treble": -8, "eq_treble_frequency": 2000},
    "resonant": {"cutoff": -30, "resonance": 30},
    "sweep": {"sweep_cents": -4800, "cutoff": -12, "resonance": 30},
    "muted": {"cutoff": -44, "decay": -16, "release": -16, "fade_db_s": 24},
    "bend": {"scoop_cents": -200},
}
# Each copy of the sound: the keys by which it is shifted, and fields of Style.
_DOUBLINGS: dict[str, tuple[tuple[int, dict[str, float]], ...]] = {
    "detuned": ((0, {"cents": -6, "gain": 0.7}), (0, {"cents": 6, "gain": 0.7})),
    "stereo": (
        (0, {"cents": -3, "gain": 0.7, "pan": -400}),
        (0, {"cents": 3, "gain": 0.7, "pan": 400}),
    ),
    "octave": ((0, {"gain": 0.8}), (12, {"gain": 0.6})),
    "fifth": ((0, {"gain": 0.8}), (7, {"gain": 0.6})),
    "double_attack": ((0, {"gain": 0.8}), (0, {"gain": 0.6, "attack": 48, "cents": 4})),
    "attack": ((0, {}), (12, {"gain": 0.5, "fade_db_s": 300})),
}
_RELEASE_TRANSIENT = style(gain=0.25, fade_db_s=400)


@lru_cache(maxsize=256)
def _copies(traits: tuple[str, ...]) -> list[tuple[int, bytes]]:
    shape = {name: value for trait in traits for name, value in _SHAPES.get(trait, {}).items()}
    copies = next((_DOUBLINGS[trait] for trait in traits if trait in _DOUBLINGS), ((0, {}),))
    return [(shift, style(**(shape | own))) for shift, own in copies]


def _stand_in(sound: Sound) -> int:
    """A sound effect may be quite unlike the program that it is listed under."""
    programs = (name.removeprefix("gm.") for name in sound.relatives if name.startswith("gm."))
    return next((int(number) for number in programs if number.isdecimal()), sound.program)


class Melodic(Instrument):
    def __init__(self, fonts: FontStack, sound: Sound, named: Preset | None = None) -> None:
        variation = named or fonts.variation(sound.program, sound.font_banks)
        self._preset = variation or fonts.program(_stand_in(sound))
        self._traits = () if variation else sound.traits
        self._copies = _copies(self._traits)
        self._voices: Remembered = {}
        self._transposition = sound.transposition

    def voices(self, press: Press) -> Sequence[Makings]:
        note = press[:3]
        if (voices := self._voices.get(note)) is None:
            voices = [voice for copy in self._copies for voice in self.styled(press, *copy)]
            remember(self._voices, note, voices)
        return voices

    def is_constant(self, key: int) -> bool:
        return True

    def release_voices(self, press: Press) -> Sequence[Makings]:
        return self.styled(press, 0, _RELEASE_TRANSIENT) if "release" in self._traits else ()

    def styled(self, press: Press, shift: int, packed_style: bytes) -> Sequence[Makings]:
        shift += self._transposition
        key = press.key + shift
        if self._preset is None or not 0 <= key < 128:
            return ()
        regions = self._preset.regions(press.sample_key + shift, int(press.velocity))
        return [Makings(packed_style, region.packed, key) for region in regions]

    def presets(self) -> Sequence[Preset | None]:
        return (self._preset,)
