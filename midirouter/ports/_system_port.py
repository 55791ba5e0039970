"""A named or virtual port of the MIDI system, through the comings and goings of its device."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from midirouter._log import log
from midirouter.ports._driver import Driver, Endpoint, Link, explain
from midirouter.ports._loop import Loop
from midirouter.ports._matching import choose
from midirouter.ports._output import Losses, Output, Wire
from midirouter.ports._port import DIN_BYTES_PER_S, Listener, PortSettings


class SystemPort:
    """The daemon's Port, and its link's Inlet."""

    def __init__(self, loop: Loop, settings: PortSettings, listener: Listener) -> None:
        self._loop = loop
        self._settings = settings
        self._listener = listener
        self._losses = Losses(settings.device)
        self._is_virtual = settings.spec.kind == "virtual"
        self._link: Link | None = None
        self._output: Output | None = None
        self._source: Endpoint | None = None
        self._target: Endpoint | None = None
        self._senders: set[int] = set()
        self._driver_name = ""
        self._missed_cycles = 0
        self.is_closed = False
        self.problem = ""
        self.on_failure: Callable[[], None] = lambda: None

    def send(self, message: bytes, pause_s: float = 0.0, peer: int | None = None) -> None:
        if self._output:
            self._output.send(message, pause_s)

    def outputs(self) -> list[Output]:
        return [self._output] if self._output else []

    def status(self) -> Mapping[str, object]:
        figures = self._losses.figures(self.outputs())
        figures["peers"] = bool(self._link) + len(self._senders)
        if self._link:
            figures["driver"] = self._driver_name
        if self._driver_name == "jack":
            figures["missed_cycles"] = self._missed_cycles
        if endpoint := self._target or self._source:
            figures["port"] = endpoint.name
        if self.problem:
            figures["problem"] = self.problem
        return figures

    def close(self) -> None:
        self.is_closed = True
        if self._output:
            Output.flush([self._output])
        self._let_go()

    def follow(
        self, driver: Driver, endpoints: Sequence[Endpoint], ports: Sequence["SystemPort"]
    ) -> None:
        """Attach to or let go of the device, as the system's ports now stand."""
        if self._link and self._link.is_broken:
            self.detach()
        source = target = None
        if not self._is_virtual:
            source = self._find(self._source, [e for e in endpoints if e.is_source], ports)
            target = self._find(self._target, [e for e in endpoints if not e.is_source], ports)
            if (source, target) != (self._source, self._target):
                self.detach()
        if self._link is None and (self._is_virtual or source or target):
            self._attach(driver, source, target)
        else:
            self.problem = ""

    def detach(self) -> None:
        if self._link:
            self._let_go()
            self._end_senders()
            self._listener.disconnected(0)

    def deliver(self, data: bytes, sender: int) -> None:
        if not self._is_virtual:
            sender = 0
        elif sender not in self._senders:
            self._senders.add(sender)
            self._listener.connected(sender, False)
        self._listener.received(data, sender)

    def sender_left(self, sender: int) -> None:
        if sender in self._senders:
            self._senders.remove(sender)
            self._listener.disconnected(sender)

    def overrun(self) -> None:
        # A note-off may be among the lost, so the streams start afresh, which releases their notes.
        if self._senders or self._source:
            self._losses.overrun("input came too fast for the MIDI system; some was lost")
        self._end_senders()
        if self._source:
            self._listener.disconnected(0)
            self._listener.connected(0, self._output is not None)

    def missed(self, cycles: int) -> None:
        self._missed_cycles += cycles
        if self._senders or self._source:
            self._losses.overrun("JACK ran late (xrun), and input may have been lost")

    def released(self, count: int) -> None:
        event = "keys or pedals released, as an xrun may have lost their release"
        log.warning(event, device=self._settings.device, count=count)

    def refused(self, what: str, count: int = 1) -> None:
        self._losses.drop(count, what)

    def failed(self, error: Exception) -> None:
        self._report("the port failed, and will be opened again", error)
        link = self._link

        def give_up() -> None:
            if link is self._link:
                self.detach()
                self.on_failure()

        # Not now: the listener may be in the middle of a `send`.
        self._loop.call_later(0, give_up)

    def _report(self, event: str, error: Exception) -> None:
        problem = explain(error)
        if problem != self.problem:
            log.warning(event, device=self._settings.device, reason=problem)
        self.problem = problem

    def _guard(self, wire: Wire) -> Wire:
        write = wire.write

        def guarded_write(data: bytes) -> int:
            try:
                return write(data)
            except Exception as error:
                self.failed(error)
                return 0

        return replace(wire, write=guarded_write)

    def _find(
        self, held: Endpoint | None, endpoints: list[Endpoint], ports: Sequence["SystemPort"]
    ) -> Endpoint | None:
        if held in endpoints:
            return held
        found = choose(endpoints, self._settings.spec.name, self._settings.pick)
        # With the first of two of a kind unplugged, the second is first, but is not the same one.
        for port in ports:
            if found in (port._source, port._target) and self._is_twin(port._settings):
                return None
        return found

    def _is_twin(self, other: PortSettings) -> bool:
        ours = self._settings
        same_name = ours.spec.name.casefold() == other.spec.name.casefold()
        by_number = not isinstance(ours.pick, str) and not isinstance(other.pick, str)
        return same_name and by_number and (ours.pick or 1) != (other.pick or 1)

    def _attach(self, driver: Driver, source: Endpoint | None, target: Endpoint | None) -> None:
        settings = self._settings
        try:
            if self._is_virtual:
                self._link = driver.create(settings.spec.name, self)
            else:
                self._link = driver.attach(settings.device, source, target, self)
        except Exception as error:
            self._report("cannot open the port", error)
            return
        self._source, self._target = source, target
        self._driver_name, self.problem = driver.name, ""
        if target or self._is_virtual:
            speed = settings.bytes_per_s(DIN_BYTES_PER_S if target and target.is_hardware else 0)
            self._output = Output(self._loop, self._guard(self._link.wire), speed, self._losses)
        self._listener.connected(0, self._output is not None)

    def _end_senders(self) -> None:
        for sender in list(self._senders):
            self.sender_left(sender)

    def _let_go(self) -> None:
        if self._output:
            self._output.discard()
        try:
            if self._link:
                self._link.close()
        except Exception as error:
            device = self._settings.device
            log.warning("cannot close the port", device=device, reason=explain(error))
        self._link = self._output = self._source = self._target = None
