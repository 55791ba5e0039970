"""A port's queues, as the router sees them."""

from collections.abc import Callable

from midirouter.ports._port import Port
from midirouter.routing._context import when_all_sent


class PortBacklog:
    def __init__(self, port: Port) -> None:
        self._port = port
        self._lost = 0

    def when_sent(self, done: Callable[[bool], None]) -> None:
        waits = [output.when_sent for output in self._port.outputs()]
        when_all_sent(waits, lambda left: done(any(left)))

    @property
    def lost(self) -> int:
        self._lost = max([self._lost, *(output.lost for output in self._port.outputs())])
        return self._lost

    def hurry_silence(self) -> None:
        for output in self._port.outputs():
            output.hurry_silence()
