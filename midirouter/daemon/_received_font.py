"""A song's own font, on its way from `play` to the synth.

It is copied, since a service may not be allowed to read the user's files. The copy has no name, so
that nothing is left behind however the daemon ends.
"""

import base64
import os
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path

from midirouter._errors import MidirouterError, UsageError
from midirouter.midi._song_file import RMID_SIZE_LIMIT
from midirouter.neutral._player import SongFont
from midirouter.routing._speaker import Speaker

_KEPT_S = 60.0  # For a synth that is still starting, and for the next turn of a loop.


class _Copy:
    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.path = Path(f"/proc/{os.getpid()}/fd/{self.file.fileno()}")
        weakref.finalize(self, self.file.close)


_whole_copies: weakref.WeakValueDictionary[str, _Copy] = weakref.WeakValueDictionary()


class ReceivedFont:
    def __init__(self, speakers: Sequence[Speaker], digest: str) -> None:
        self.is_whole = digest in _whole_copies
        self._speakers = speakers
        self._digest = digest
        self._in_use: list[SongFont] = []
        try:
            self._copy = _whole_copies.get(digest) or _Copy()
        except OSError as error:
            raise MidirouterError(f"cannot keep the song's font: {error.strerror}") from None

    def add(self, piece: str) -> None:
        file = self._copy.file
        if self.is_whole:
            raise UsageError("the font is whole already")
        if file.tell() > RMID_SIZE_LIMIT:
            raise UsageError(f"the font is over the limit of {RMID_SIZE_LIMIT >> 20} MiB")
        try:
            file.write(base64.b64decode(piece, validate=True))
            file.flush()
        except ValueError:
            raise UsageError("a font's bytes must be in base64") from None
        except OSError as error:
            raise MidirouterError(f"cannot keep the song's font: {error.strerror}") from None

    def use(self, bank_offset: int) -> None:
        self.is_whole, _whole_copies[self._digest] = True, self._copy
        self._in_use.append(SongFont(self._copy.path, self._digest, bank_offset))
        for speaker in self._speakers:
            speaker.add_font(self._in_use[-1])

    def end(self, later: Callable[[float, Callable[[], None]], object] | None) -> None:
        for font in self._in_use:
            for speaker in self._speakers:
                speaker.remove_font(font)
        kept = [self._copy]
        del self._copy  # Its client may be collected much later.
        if later and self.is_whole:
            later(_KEPT_S, kept.clear)
