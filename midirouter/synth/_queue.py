"""Python's end of the ring. Commands that find it full wait here, in order."""

import ctypes
import threading
import time
import weakref
from collections import deque
from collections.abc import Iterable

from midirouter.synth._messages import ANY_KEY, MOST_COMMAND_BYTES, Action, Command
from midirouter.synth._state import EngineState
from midirouter.synth._struct import packer

MOST_WAITING_BYTES = 64 << 20  # Past this, new notes are dropped. Nothing else ever is.

_RETRY_S = 0.005
_COMMAND = packer(Command)
_SIZE = _COMMAND.size
_MOST_WRITTEN_BYTES = MOST_COMMAND_BYTES - _SIZE
_WRITE, _START = int(Action.WRITE), int(Action.START)
# It keeps the GIL, which is cheaper than giving it up and keeps two threads' pushes apart.
_Push = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_char_p, ctypes.c_int64)


def start_command(part: int, voice: bytes, frame: int = 0) -> bytes:
    return _COMMAND.pack(_SIZE + len(voice), _START, frame, part, 0, 0, 0, 0) + voice


class CommandQueue:
    """Commands take effect at `frame`, which never goes back."""

    def __init__(self, push_address: int, state: EngineState) -> None:
        self.frame = 0
        self.dropped_notes = 0
        self._push = _Push(push_address)
        self._memory = state  # The retrying thread may outlive the engine.
        self._state = ctypes.addressof(state)
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._waiting_bytes = 0
        self._lock = threading.Lock()
        self._is_retrying = False

    @property
    def rendered_frame(self) -> int:
        return self._memory.frame

    def command(
        self, action: int, part: int, key: int = ANY_KEY, value: int = 0, payload: bytes = b""
    ) -> bytes:
        size = _SIZE + len(payload)
        return _COMMAND.pack(size, action, self.frame, part, 0, 0, key, value) + payload

    def act(self, action: int, part: int, key: int = ANY_KEY, value: int = 0) -> None:
        self.put(_COMMAND.pack(_SIZE, action, self.frame, part, 0, 0, key, value))

    def strike(self, ending: int, part: int, key: int, serial: int, starts: bytes) -> None:
        """Ends what the key still sounds, and starts voices that have no frame or serial."""
        self.put_note(_COMMAND.pack(_SIZE, ending, self.frame, part, serial, 0, key, 0) + starts)

    def attach(self, device: int) -> None:
        self.put(_COMMAND.pack(_SIZE, Action.ATTACH, self.frame, 0, device, 0, 0, 0))

    def write(self, address: int, data: bytes, part: int = 0) -> None:
        self.put(self._writing(address, data, part))

    def write_together(self, writes: Iterable[tuple[int, bytes]]) -> None:
        pieces = [
            self._writing(address + start, data[start : start + _MOST_WRITTEN_BYTES], 0)
            for address, data in writes
            for start in range(0, len(data), _MOST_WRITTEN_BYTES)
        ]
        self.put(b"".join(pieces))

    def _writing(self, address: int, data: bytes, part: int) -> bytes:
        padding = -len(data) % 8
        size = _SIZE + len(data) + padding
        header = _COMMAND.pack(size, _WRITE, self.frame, part, address, len(data), 0, 0)
        return header + data + bytes(padding)

    def put_note(self, commands: bytes) -> None:
        if self._waiting_bytes < MOST_WAITING_BYTES:
            self.put(commands)
        else:
            self.dropped_notes += 1

    def put(self, commands: bytes) -> None:
        """The kernel sees all of these at once, or none yet."""
        if not self._waiting and self._push(self._state, commands, len(commands)):
            return
        with self._lock:
            self._waiting.append((self.frame, commands))
            self._waiting_bytes += len(commands)
            if not self._is_retrying:
                self._is_retrying = True
                threading.Thread(target=_retry, args=(weakref.ref(self),), daemon=True).start()

    def flush(self) -> int | None:
        """Moves what fits into the ring. Returns the frame of the first that still waits."""
        with self._lock:
            while self._waiting:
                frame, commands = self._waiting[0]
                if not self._push(self._state, commands, len(commands)):
                    return frame
                self._waiting.popleft()
                self._waiting_bytes -= len(commands)
            self._is_retrying = False
            return None


def _retry(reference: "weakref.ref[CommandQueue]") -> None:
    """A waiting note-off must get through even if no event follows it."""
    while (queue := reference()) and queue.flush() is not None:
        del queue
        time.sleep(_RETRY_S)
