"""JACK, through JACK-Client. Routing runs in the process callback, so it adds no frames."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter

import jack

from midirouter._log import log
from midirouter.ports import _jack_buffers as buffers
from midirouter.ports._driver import CLIENT_NAME, Changed, Endpoint, Inlet, Unavailable, explain
from midirouter.ports._jack_encoding import BYTES, Encoding, Probe, is_pipewire
from midirouter.ports._jack_intake import Arrival, Intake, Mark
from midirouter.ports._jack_link import Cycle, JackLink
from midirouter.ports._loop import Loop
from midirouter.ports._matching import steady_name
from midirouter.ports._missed_cycles import CycleWatch
from midirouter.ports._pipewire import await_connection

# How long the process callback may have to wait for the interpreter.
_SWITCH_INTERVAL_S = 0.0001
_LISTING_TRIES = 10
_CLOSING_S = 0.5
_LAST_CALLBACK_S = 0.1
# PipeWire does not tell when a listener was left too little of the period.
_LATEST_SHARE_OF_PERIOD = 0.6
_MOST_RESTS = 3


class JackDriver:
    name = "jack"

    def __init__(self, loop: Loop, changed: Changed) -> None:
        self._changed = changed
        self._loop = loop
        self._client = jack.Client(CLIENT_NAME, no_start_server=True)
        self._handle = buffers.handle_of(self._client)
        # Replaced, never changed: JACK's threads read it without the lock.
        self._links: tuple[JackLink, ...] = ()
        self._cycle = Cycle()
        self._intake = Intake(loop, self._cycle)
        self._cycles = 0
        self._watch = CycleWatch()
        self._late_cycles = 0
        self._is_pipewire = is_pipewire()
        self._encoding: Encoding | None = None if self._is_pipewire else BYTES
        self._probe: Probe | None = None
        # Why the client is of no more use.
        self._failure = ""
        self._client.set_process_callback(self._process)
        self._client.set_xrun_callback(lambda _: loop.call_soon_threadsafe(_report_xrun))
        self._shutdown_callback = _on_shutdown(self._client, self._server_stopped)
        self._client.set_port_registration_callback(self._registered, only_available=False)
        self._client.set_port_connect_callback(self._connected)
        self._client.activate()
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL_S))

    def endpoints(self) -> list[Endpoint]:
        for _ in range(_LISTING_TRIES):
            if self._failure:
                raise Unavailable(f"jack: {self._failure}")
            try:
                ports = self._client.get_ports(is_midi=True)
                return [_endpoint(port) for port in ports if not self._client.owns(port)]
            except (jack.JackError, UnicodeDecodeError) as error:
                problem = error  # Most likely a port went while they were being listed.
        raise Unavailable(f"jack: cannot list the ports: {problem}")

    def attach(
        self, label: str, source: Endpoint | None, target: Endpoint | None, inlet: Inlet
    ) -> JackLink:
        link = self._link(f"from {label}" if source else "", f"to {label}" if target else "", inlet)
        try:
            for own, endpoint in ((link.input, source), (link.output, target)):
                if own and endpoint:
                    link.others.append(self._client.get_port_by_name(endpoint.address))
                    own.connect(link.others[-1])
        except (jack.JackError, ValueError) as error:
            link.close()
            raise Unavailable(f"JACK refused the connection: {error}") from error
        # A connection takes effect with the next cycle; what is sent before then goes nowhere.
        self._await_cycles(link)
        if link.output and self._is_pipewire:
            link.is_connecting = True
            arguments = (link, link.output.shortname)
            threading.Thread(target=_release_when_connected, args=arguments, daemon=True).start()
        return link

    def create(self, name: str, inlet: Inlet) -> JackLink:
        return self._link(f"{name} in", f"{name} out", inlet)

    def close(self) -> None:
        self._await_cycles()  # So that the callback has just returned.
        self._client.deactivate()
        # Closing cancels JACK's threads, and one cancelled inside a callback hangs the interpreter.
        time.sleep(_LAST_CALLBACK_S)
        if self._is_pipewire:
            # With its server gone, PipeWire 1.4 and 1.6 free a connected port twice as they close.
            for port in (*self._client.midi_inports, *self._client.midi_outports):
                with suppress(jack.JackError):
                    port.unregister()
        self._client.close()

    def _link(self, input_name: str, output_name: str, inlet: Inlet) -> JackLink:
        period_s = self._client.blocksize / self._client.samplerate
        self._encoding = self._encoding or self._find_encoding()
        link = JackLink(self._loop, inlet, self._cycle, self._encoding, period_s, self._remove)
        try:
            link.register(self._client, input_name, output_name)
        except jack.JackError as error:
            link.close()
            raise Unavailable(f"JACK cannot make the port {error}") from error
        self._links += (link,)
        return link

    def _find_encoding(self) -> Encoding:
        probe = self._probe = Probe(self._client)
        try:
            return probe.find_encoding()
        finally:
            self._probe = None
            self._await_cycles()
            if not self._failure:
                probe.close()

    def _remove(self, link: JackLink) -> None:
        self._await_cycles(link)
        self._links = tuple(other for other in self._links if other is not link)
        self._await_cycles(link)
        for port in (link.input, link.output):
            if port and not self._failure:
                try:
                    port.unregister()
                except jack.JackError as error:
                    log.debug("cannot remove a JACK port", reason=str(error))

    def _await_cycles(self, link: JackLink | None = None) -> None:
        """Until the link has sent all it has, and a whole cycle has passed since."""
        deadline = time.monotonic() + _CLOSING_S
        last_busy = self._cycles
        while self._cycles < last_busy + 2 and not self._failure and time.monotonic() < deadline:
            time.sleep(0.001)
            if link and link.is_sending and link in self._links:
                last_busy = self._cycles

    def _process(self, frames: int) -> None:
        self._intake.may_catch_up.clear()
        try:
            self._run_cycle(frames)
        except Exception as error:  # JACK would drop the client, and say nothing.
            self._fail(explain(error))
        self._intake.may_catch_up.set()

    def _run_cycle(self, frames: int) -> None:
        if not self._cycles:
            _keep_priority_to_this_thread()
        links = self._links
        start, rate = buffers.cycle_start(self._handle), buffers.sample_rate(self._handle)
        missed = self._watch.begin(start, frames, rate, time.monotonic())
        for link in links:
            link.settle(missed)
        if missed and links:
            self._loop.call_soon_threadsafe(_report_xrun)
            self._intake.hand_over([(0, link, Mark.GAP) for link in links if link.input])
        self._intake.take(self._read(links, frames), frames / rate)
        is_late = bool(missed) or (
            self._is_pipewire
            and buffers.frames_since_cycle_start(self._handle) > frames * _LATEST_SHARE_OF_PERIOD
        )
        # What is written late is what gets lost, so it waits, unless being late is the rule.
        self._late_cycles = self._late_cycles + 1 if is_late else 0
        for link in links:
            link.play(frames, rests=0 < self._late_cycles <= _MOST_RESTS)
        if probe := self._probe:
            probe.process()
        self._cycles += 1
        self._watch.end(buffers.cycle_start(self._handle))

    def _read(self, links: tuple[JackLink, ...], frames: int) -> list[Arrival]:
        arrived: list[Arrival] = []
        for link in links:
            events, has_lost = link.read(frames, self._watch.is_repeat)
            if events:
                arrived += [(frame, link, data) for frame, data in events]
            if has_lost:
                arrived.append((frames - 1, link, Mark.OVERRUN))
        arrived.sort(key=itemgetter(0))
        return arrived

    def _server_stopped(self) -> None:
        self._fail("the server has stopped")

    def _fail(self, reason: str) -> None:
        self._failure = self._failure or reason
        self._changed()

    def _registered(self, port: jack.Port | None, is_new: bool) -> None:
        for link in self._links:
            if port and not is_new and port in link.others:
                link.is_broken = True
        self._changed()

    def _connected(self, one: jack.Port, other: jack.Port, is_made: bool) -> None:
        for link in self._links:
            if not is_made and link.input and link.input in (one, other):
                self._intake.hand_over([(0, link, Mark.LEFT)])


def _release_when_connected(link: JackLink, port_name: str) -> None:
    try:
        await_connection(port_name)
        time.sleep(link.wire.delay_s)  # It takes effect with the next cycle.
    finally:
        link.is_connecting = False


def _on_shutdown(client: jack.Client, callback: Callable[[], None]) -> object:
    """Returns what must be kept alive. JACK-Client sets only the callback that gives a reason,
    which PipeWire 0.3 never calls."""
    pointer = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: callback())
    handle = ctypes.c_void_p(buffers.handle_of(client))
    ctypes.CDLL(jack._libname).jack_on_shutdown(handle, pointer, None)
    return pointer


def _report_xrun() -> None:
    log.warning("JACK ran late (xrun), and may have lost MIDI; a longer period helps")


def _keep_priority_to_this_thread() -> None:
    """A routed note may start the synth, which must not compile at JACK's real-time priority."""
    if sys.platform == "linux":
        with suppress(OSError):
            policy = os.sched_getscheduler(0) | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(0, policy, os.sched_getparam(0))


def _endpoint(port: jack.Port) -> Endpoint:
    # The system's own MIDI ports are only numbered; the device's name is in an alias.
    alias = next(iter(port.aliases), "") if port.name.startswith("system:") else ""
    name = f"{port.name} ({alias})" if alias else port.name
    return Endpoint(steady_name(name), port.is_output, port.is_physical, "", port.name)


def open_driver(loop: Loop, changed: Changed) -> JackDriver:
    jack.set_error_function(lambda _: None)
    jack.set_info_function(lambda _: None)
    try:
        return JackDriver(loop, changed)
    except jack.JackOpenError as error:
        raise Unavailable("no server is running") from error
    except jack.JackError as error:
        raise Unavailable(str(error)) from error
