"""A song's own font, on its way from `play` to the synth.

It is copied, since a service may not be allowed to read the user's files.
"""

import base64
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from midirouter._errors import MidirouterError, UsageError
from midirouter.midi._song_file import RMID_SIZE_LIMIT
from midirouter.neutral._player import SongFont
from midirouter.routing._speaker import Speaker

_KEPT_S = 60.0  # A synth that is still starting has yet to open it.


class ReceivedFont:
    def __init__(self, speakers: Sequence[Speaker]) -> None:
        self._speakers = speakers
        try:
            self._file = tempfile.NamedTemporaryFile(prefix="midirouter-song-font-")  # noqa: SIM115
        except OSError as error:
            raise MidirouterError(f"cannot keep the song's font: {error.strerror}") from None

    def add(self, piece: str) -> None:
        if self._file.tell() > RMID_SIZE_LIMIT:
            raise UsageError(f"the font is over the limit of {RMID_SIZE_LIMIT >> 20} MiB")
        try:
            self._file.write(base64.b64decode(piece, validate=True))
            self._file.flush()
        except ValueError:
            raise UsageError("a font's bytes must be in base64") from None
        except OSError as error:
            raise MidirouterError(f"cannot keep the song's font: {error.strerror}") from None

    def use(self, bank_offset: int) -> None:
        for speaker in self._speakers:
            speaker.use_font(SongFont(Path(self._file.name), bank_offset))

    def end(self, later: Callable[[float, Callable[[], None]], object] | None) -> None:
        for speaker in self._speakers:
            speaker.use_font(SongFont())
        if later:
            later(_KEPT_S, self._file.close)
