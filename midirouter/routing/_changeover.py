"""Where a target's messages go: down its cables, or to the synth that stands in for it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from midirouter.dialect._interpreter import pause_after
from midirouter.midi._set_up import EFFECTS, SetUp
from midirouter.neutral import _events as neutral
from midirouter.neutral._events import CHANNELS, MOST_PARTS, Event, Fault, Opaque, Request
from midirouter.neutral._state import State
from midirouter.routing._context import Backlog, Context, Send
from midirouter.routing._settings import Device
from midirouter.routing._speaker import Speaker

MOST_PORTS = MOST_PARTS // CHANNELS
_OF_ONE_PART = (neutral.PartParameter, neutral.DrumParameter, neutral.KeyTuning)
_OF_NO_PART = (neutral.EffectType, neutral.EffectParameter, neutral.Display)


class Cable(NamedTuple):
    send: Send
    backlog: Backlog | None


class Line:
    """One port's short way out, for messages that need no pause and no further look."""

    __slots__ = ("is_direct", "sent", "sink")

    def __init__(self, sink: Callable[[bytes], None]) -> None:
        self.sink = sink
        self.sent = 0
        self.is_direct = False  # Whether `sink` is the cable itself.


class Changeover:
    def __init__(self, device: Device, context: Context, state: Callable[[], State]) -> None:
        self.device = device
        self.cables: dict[int, Cable] = {}
        self.lines = [Line(partial(self._play, port)) for port in range(MOST_PORTS)]
        self.speakers = [
            Speaker(self.report, lambda: context.open_player(self.device), self._events, port)
            for port in range(MOST_PORTS)
        ]
        # The device is back and gets its settings, but the synth still plays the notes.
        self.is_returning = False
        # Where an emulator's answers to the message in hand go.
        self.reply: Send | None = None
        # SysEx that neither the device got nor the synth could use.
        self.unreached = 0
        self._context = context
        self._state = state

    @property
    def is_present(self) -> bool:
        return 0 in self.cables

    @property
    def is_heard(self) -> bool:
        """Whether the synth plays it now."""
        has_stand_in = self.device.link is None or self.device.fallback != "off"
        return self.is_returning or (has_stand_in and not self.is_present)

    @property
    def sent(self) -> int:
        return sum(line.sent for line in self.lines)

    def report(self, error: Exception) -> None:
        self._context.registry.report_failure(error, self.device.name)

    def rewire(self) -> None:
        is_plain = self.is_present and not self.is_returning and self._context.tap is None
        for port, line in enumerate(self.lines):
            line.is_direct = is_plain and port in self.cables
            line.sink = self.cables[port].send if line.is_direct else partial(self._play, port)

    def emit(self, message: bytes, heard: Sequence[Event], port: int) -> None:
        """Send a message other than a note, given what the device makes of it."""
        self.lines[port].sent += 1
        if self._context.tap:
            self._context.tap("out", self.device.name, message, heard, port)
        is_sysex = message[:1] == b"\xf0"
        if cable := self.cables.get(port):
            if is_sysex:
                cable.send(self._marked(message, heard), self.pause_after(message, heard))
            else:
                cable.send(message)
            if not self.is_returning:
                if self.device.fallback != "off" and (is_sysex or message[:1] >= b"\xc0"):
                    self.speakers[0].expect(heard)
                return
        elif is_sysex and self.device.link is not None:
            self.unreached += not self.is_heard or all(type(e) is Opaque for e in heard)
        for event in heard:
            # An absent device does not answer: its real memory may differ from our copy.
            if isinstance(event, Request | Fault) and self.device.link is None and self.reply:
                for reply in event.reply:
                    self.reply(reply, self.pause_after(reply, ()))
            elif self.is_heard:
                self.sound(event, port)

    def sound(self, event: Event, port: int, wakes: bool = True) -> None:
        for number, speaker in enumerate(self.speakers):
            is_its_own = number == port or type(event) is not bytes
            if is_its_own and (speaker.is_awake or (wakes and not number)):
                speaker.play(event)

    def pause_after(self, message: bytes, heard: Sequence[Event]) -> float:
        return pause_after(message, heard, self.device.pacing)

    def _play(self, port: int, note: bytes) -> None:
        if self._context.tap:
            self._context.tap("out", self.device.name, note, (note,), port)
        if self.is_heard:
            self.speakers[port].play(note)
        elif cable := self.cables.get(port):
            cable.send(note)

    def _events(self, port: int) -> Iterator[Event]:
        state = self._state()
        yield from (event for event in state.events() if type(event) is not bytes)
        yield from state.positions(port)

    def _marked(self, message: bytes, heard: Sequence[Event]) -> bytes:
        """A SysEx that concerns only some channels says so, and other channels' notes pass it."""
        channels = 0
        for event in heard:
            if isinstance(event, _OF_NO_PART):
                channels |= EFFECTS
            elif isinstance(event, _OF_ONE_PART) and getattr(event, "name", "") != "channel":
                channels |= 1 << round(self._state().part(event.part, "channel")) % CHANNELS
            else:
                return message
        return SetUp.of(message, channels) if channels else message
