"""A MIDI cable, which carries one byte at a time: when each message is through."""

from collections.abc import Iterable, Iterator

from midirouter.midi._song import MOST_PORTS
from midirouter.offline._cues import BYTE_S, Cue


class Cables:
    """One for each port."""

    def __init__(self) -> None:
        self.free_s = [-float("inf")] * MOST_PORTS

    def send(self, at_s: float, port: int, size: int, pause_s: float = 0.0) -> float:
        """Returns when the last byte has left. Nothing follows it for `pause_s`."""
        free_s = self.free_s[port]
        through_s = (at_s if at_s > free_s else free_s) + size * BYTE_S
        self.free_s[port] = through_s + pause_s
        return through_s


def arrivals(cues: Iterable[Cue]) -> Iterator[tuple[Cue, float]]:
    cables = Cables()
    return ((c, cables.send(c.at_s, c.port, len(c.data), c.pause_s)) for c in cues)
