"""Reading samples before their notes come. A note that comes sooner reads its own."""

import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from midirouter.synth.font._presets import Preset

_PAUSE_S = 0.05  # A burst of settings and its first notes have the interpreter first.
_PIECE_BYTES = 1 << 20
_MOST_CACHED_BYTES = 512 << 20


class ReadAhead:
    def __init__(self) -> None:
        self._asked: set[Preset] = set()
        self._waiting: deque[Preset] = deque()
        self._lock = threading.Lock()
        self._is_reading = False

    def ask(self, presets: Iterable[Preset | None]) -> None:
        with self._lock:
            for preset in presets:
                if preset and preset not in self._asked:
                    self._asked.add(preset)
                    self._waiting.append(preset)
            if self._waiting and not self._is_reading:
                self._is_reading = True
                threading.Thread(target=self._read, name="samples").start()

    def give_up(self) -> None:
        with self._lock:
            self._waiting.clear()

    def _read(self) -> None:
        time.sleep(_PAUSE_S)
        while preset := self._next():
            for _ in preset.load_samples():
                if not threading.main_thread().is_alive():
                    return

    def _next(self) -> Preset | None:
        with self._lock:
            self._is_reading = bool(self._waiting)
            return self._waiting.popleft() if self._waiting else None


def cache_files(fonts: Iterable[Path]) -> None:
    """Reads them in the background and keeps nothing: the system does, while it has room."""

    def read() -> None:
        piece = bytearray(_PIECE_BYTES)
        for font in fonts:
            with suppress(OSError), font.open("rb", buffering=0) as file:
                while file.readinto(piece) and file.tell() < _MOST_CACHED_BYTES:
                    pass

    threading.Thread(target=read, name="fonts", daemon=True).start()
