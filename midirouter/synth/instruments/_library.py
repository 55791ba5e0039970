"""Finds the instrument for a sound."""

from midirouter.neutral._events import Manner, Voice
from midirouter.synth.font._ahead import ReadAhead
from midirouter.synth.font._presets import Font
from midirouter.synth.font._stack import FontStack
from midirouter.synth.instruments._instrument import Instrument
from midirouter.synth.instruments._kit import Kit
from midirouter.synth.instruments._melodic import Melodic
from midirouter.synth.instruments._patch import Programmed


class Library:
    def __init__(self, fonts: FontStack, reads_ahead: bool) -> None:
        self._ahead = ReadAhead() if reads_ahead else None
        self._fonts = fonts

    def behind(self, font: Font) -> "Library":
        return Library(FontStack([font, *self._fonts.fonts]), self._ahead is not None)

    def begins_with(self, font: Font) -> bool:
        return self._fonts.fonts[0] is font

    def stop_reading(self) -> None:
        if self._ahead:
            self._ahead.give_up()

    def instrument(self, voice: Voice, manner: Manner) -> Instrument:
        instrument = self._build(voice, manner)
        if self._ahead:
            self._ahead.ask(instrument.presets())
        return instrument

    def _build(self, voice: Voice, manner: Manner) -> Instrument:
        sound, slot = voice.sound, voice.slot
        # An empty patch is a model's silence for a slot that it lacks.
        if sound.patch and (sound.patch.layers or manner.keeps_to_list):
            slot = None
        if sound.kit:
            return Kit(self._fonts, sound, slot, manner)
        named = self._fonts.named_voice(slot) if slot else None
        if sound.patch and not named:
            return Programmed(self._fonts, sound.patch, {})
        return Melodic(self._fonts, sound, named)
