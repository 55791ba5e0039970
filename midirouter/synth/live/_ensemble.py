"""An engine with the daemon's devices in it."""

import gc

from midirouter._errors import MidirouterError
from midirouter._log import log
from midirouter.neutral._events import Event
from midirouter.neutral._player import SongFont, SynthSettings
from midirouter.synth._engine import Device, Engine
from midirouter.synth._fonts import choose_fonts
from midirouter.synth.builtin._bank import builtin_font
from midirouter.synth.font._embedded import with_banks_moved
from midirouter.synth.font._presets import Font
from midirouter.synth.live._standing import releases


class Ensemble:
    def __init__(self, settings: SynthSettings, rate: int) -> None:
        shape = (rate, settings.polyphony, settings.gain_db)
        self.fonts = choose_fonts(settings.soundfonts)
        try:
            self.engine = Engine(self.fonts, *shape, live=True)
        except (MidirouterError, OSError) as error:
            self.fonts = (builtin_font(),)
            self.engine = Engine(self.fonts, *shape, live=True)
            log.error("playing the built-in bank instead of the SoundFont", reason=str(error))
        self.engine.open_device().close()  # The effects are compiled for the first device.
        self._devices: dict[int, Device] = {}
        self._ringing: list[Device] = []
        self._frame = 0
        self._song_font: tuple[SongFont, Font] | None = None  # The latest, for a loop.

    def play(self, number: int, event: Event | SongFont, frame: int) -> None:
        self._frame = max(self._frame, frame)
        try:
            if number not in self._devices:
                self.silence_closed()
                self._devices[number] = self.engine.open_device()
            if isinstance(event, SongFont):
                self._devices[number].use_font(self._opened(event))
            else:
                self._devices[number].play(event, frame=self._frame)
        except Exception as error:  # After a restart the same setting would only fail again.
            log.warning("the synth cannot play an event", reason=str(error) or repr(error))

    def _opened(self, font: SongFont) -> Font | None:
        if not font.path:
            return None
        if not (self._song_font and self._song_font[0] == font):
            gc.collect()  # An earlier font is large, and its presets point back at it.
            self._song_font = font, with_banks_moved(Font(font.path), font.bank_offset)
        return self._song_font[1]

    def close(self, number: int, frame: int) -> None:
        """The device's notes end as if let go, and ring on until its place is needed."""
        if number in self._devices:
            for message in releases():
                self.play(number, message, frame)
            self._ringing.append(self._devices.pop(number))

    def close_all(self, frame: int) -> None:
        for number in list(self._devices):
            self.close(number, frame)

    def silence_closed(self) -> None:
        while self._ringing:
            self._ringing.pop().close()

    def figures(self) -> dict[str, object]:
        return {"soundfonts": [font.name for font in self.fonts], **self.engine.figures()._asdict()}
