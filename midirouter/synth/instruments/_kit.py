"""A drum kit: each key plays a key of one of the font's kits, or a patch, with its edits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from midirouter.neutral._events import Manner, Slot
from midirouter.neutral._parameters import RANDOM_PAN
from midirouter.neutral._sounds import DrumKey, Sound
from midirouter.synth.font._presets import Preset
from midirouter.synth.font._stack import FontStack
from midirouter.synth.instruments._instrument import (
    Instrument,
    Makings,
    Press,
    Remembered,
    pan_offset,
    remember,
    style,
)
from midirouter.synth.instruments._patch import Programmed
from midirouter.synth.instruments._recipe import MIDDLE_C
from midirouter.synth.instruments._tone import TONE_NAMES

_FIRST_GROUP = 1 << 10  # Clear of the font's own exclusive classes.
_STANDARD_KEYS = range(27, 89)
_MOST_BOOST = 4.0
_FADE_DB_S = 12.0
_FADE_STEPS_AN_OCTAVE = 10


class _Drum(NamedTuple):
    preset: Preset | None = None
    key: int = 0
    styles: tuple[bytes, ...] = ()  # For a region that ends by itself, and one that does not.
    pans_at_random: bool = False
    patch: Programmed | None = None


class Kit(Instrument):
    is_kit = True

    def __init__(self, fonts: FontStack, sound: Sound, slot: Slot | None, manner: Manner) -> None:
        self._fonts = fonts
        self._sound = sound
        self._manner = manner
        self._has_slot = slot is not None
        self._is_listed = slot is None or slot.address[2] == sound.address[2]
        self._named = slot and fonts.named_kit(slot, sound.program, self._is_listed)
        self._preset = self._named.preset if self._named else fonts.kit(sound.program)
        self._edits: dict[int, dict[str, float]] = {}
        self._drums: dict[int, _Drum] = {}
        self._voices: Remembered = {}

    def follow(self, manner: Manner) -> None:
        self._manner = manner
        self._drums.clear()
        self._voices.clear()

    def edit(self, note: int, name: str, value: float) -> None:
        self._edits.setdefault(note, {})[name] = value
        self._drums.pop(note, None)
        self._voices.clear()

    def edits(self) -> Sequence[tuple[int, str, float]]:
        return [(note, *edit) for note, edits in self._edits.items() for edit in edits.items()]

    def cuts_repeats(self, note: int) -> bool:
        key = self._key(note)
        return key is not None and not self._value(note, key, "key_assign")

    def voices(self, press: Press) -> Sequence[Makings]:
        note = press[:3]
        if (voices := self._voices.get(note)) is not None:
            return voices
        drum = self._drum(press.key)
        if drum.patch:
            voices = drum.patch.voices(press._replace(key=MIDDLE_C, sample_key=MIDDLE_C))
            return [voice._replace(pans_at_random=drum.pans_at_random) for voice in voices]
        if drum.preset is None:
            return ()
        voices = [
            Makings(drum.styles[r.needs_key_up], r.packed, drum.key, 0.0, drum.pans_at_random)
            for r in drum.preset.regions(drum.key, int(press.velocity))
        ]
        remember(self._voices, note, voices)
        return voices

    def is_constant(self, key: int) -> bool:
        drum = self._drum(key)
        return not (drum.patch or drum.pans_at_random)

    def release_voices(self, press: Press) -> Sequence[Makings]:
        if patch := self._drum(press.key).patch:
            return patch.release_voices(press._replace(key=MIDDLE_C, sample_key=MIDDLE_C))
        return ()

    def presets(self) -> Sequence[Preset | None]:
        programs = {key.standard[0] for key in self._sound.keys.values() if key.standard}
        return [self._preset, *map(self._standard_kit, programs)]

    def _standard_kit(self, program: int) -> Preset | None:
        return self._preset if program == self._sound.program else self._fonts.kit(program)

    def _key(self, note: int) -> DrumKey | None:
        keys = self._sound.keys
        if key := keys.get(note):
            # In a kit that only the font knows, only the font can say which keys cut each other.
            return replace(key, group=0) if self._named and not self._is_listed else key
        if not self._named and (self._sound.patch or (keys and not self._is_beyond_list(note))):
            return None
        if keys and self._manner.keeps_to_list:
            return None
        return DrumKey("", "", (self._sound.program, note), key_assign=1, rx_note_off=not keys)

    def _is_beyond_list(self, note: int) -> bool:
        """Whether a kit that stands in for this one may play a key which the list lacks."""
        return self._has_slot and note not in _STANDARD_KEYS

    @cached_property
    def _has_own_keys(self) -> bool:
        """Whether the font's kit is laid out as the model's, rather than as General MIDI's."""
        if self._named is None:
            return False
        preset, is_native = self._named
        # One sample that is stretched over the whole keyboard says nothing.
        fits = all(map(preset.has_key, self._sound.keys)) and not preset.has_key(0)
        return is_native or fits

    def _source(self, note: int, key: DrumKey) -> tuple[Preset | None, int]:
        """The font's kit and key that play a note."""
        # Within the standard's range, the font's key of that number may be another instrument.
        is_extra = note not in _STANDARD_KEYS
        if self._named and (is_extra or self._has_own_keys) and self._named.preset.has_key(note):
            return self._preset, note
        if key.standard:
            program, font_key = key.standard
            for kit in (self._standard_kit(program), self._fonts.kit(program)):
                if kit and kit.has_key(font_key):
                    return kit, font_key
        return self._preset if is_extra and self._has_slot else None, note

    def _value(self, note: int, key: DrumKey, name: str) -> float:
        value: float = self._edits.get(note, {}).get(name, getattr(key, name, 0))
        return value

    def _drum(self, note: int) -> _Drum:
        if note not in self._drums:
            self._drums[note] = self._build(note)
        return self._drums[note]

    def _build(self, note: int) -> _Drum:
        key = self._key(note)
        if key is None or not self._value(note, key, "rx_note_on"):
            return _Drum()
        shape = self._shape(note, key)
        at_random = self._value(note, key, "pan") == RANDOM_PAN
        if key.patch:
            return _Drum(pans_at_random=at_random, patch=Programmed(self._fonts, key.patch, shape))
        laws = self._manner.laws
        ignoring = style(laws, **shape, ignores_key_up=not self._value(note, key, "rx_note_off"))
        return _Drum(*self._source(note, key), (ignoring, style(laws, **shape)), at_random)

    def _pitch_step_cents(self, note: int) -> float:
        laws = self._manner.laws.drum_pitch
        kit = self._sound.address
        return next((law.cents for law in laws if kit in law.kits and note in law.keys), 100)

    def _shape(self, note: int, key: DrumKey) -> dict[str, float]:
        def value(name: str) -> float:
            return self._value(note, key, name)

        edits = self._edits.get(note, {})
        shape = {name: edits[name] for name in TONE_NAMES if name in edits}
        # A font has a key's own level and pan built in; a patch has not.
        own_level, own_pan = (127, 64) if key.patch else (key.level or 127, key.pan)
        shape["gain"] = min(_MOST_BOOST, (value("level") / own_level) ** 2)
        if value("pan") != RANDOM_PAN:
            shape["pan"] = pan_offset(value("pan")) - pan_offset(64 if own_pan < 0 else own_pan)
        shape["cents"] = self._pitch_step_cents(note) * value("pitch") + value("fine_tune")
        for send in ("reverb_send", "chorus_send", "aux_send"):
            shape[send] = value(send) / 127
        if value("group") or "group" in edits:
            shape["group"] = _FIRST_GROUP + int(value("group")) if value("group") else 0
        # Most drum samples die away by themselves, so their envelopes alone cannot shorten them.
        shape["decay"], shape["release"] = value("decay") + value("decay2"), value("decay2")
        shortening = max(0, -value("decay")) + max(0, -value("decay2"))
        shape["fade_db_s"] = _FADE_DB_S * (2 ** (min(64, shortening) / _FADE_STEPS_AN_OCTAVE) - 1)
        shape["is_drum"] = 1
        return shape
