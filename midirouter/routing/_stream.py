"""One stream of bytes from a source: framed, decoded, and taken down the routes to the mergers."""

from collections.abc import Sequence

from midirouter.dialect import _channel_rows as cc
from midirouter.dialect._decoder import Decoder
from midirouter.dialect._interpreter import moves_notes
from midirouter.dialect._registry import AUTO, RAW
from midirouter.midi import _springs as springs
from midirouter.midi._framer import Framer
from midirouter.neutral._events import CHANNELS, Event, Reset
from midirouter.routing._context import Context, Send
from midirouter.routing._converter import Converter
from midirouter.routing._keys import Finger
from midirouter.routing._lane import Lane
from midirouter.routing._merger import Merger
from midirouter.routing._modes import LOCAL_CONTROL
from midirouter.routing._questions import Asker, Questions
from midirouter.routing._short_ways import ShortWay
from midirouter.routing._source import Reading, Source
from midirouter.routing._switches import KeySwitch, Switches

ACTIVE_SENSING = b"\xfe"
# After such a silence, a reset opens another song.
_BETWEEN_SONGS_S = 2.0


class Stream:
    def __init__(
        self, source: Source, context: Context, questions: Questions, reply: Send, port: int = 0
    ) -> None:
        self.source = source
        self.senses = False  # Whether it has sent active sensing, and so must keep it up.
        self.converters: Sequence[Converter] = ()
        self.is_monitored = True
        self._context = context
        self._questions = questions
        self._asker = Asker(source.device.name, reply)
        self.port = port
        self._first_channel = port * CHANNELS
        self._framer = Framer(source.complain, lambda body: source.unended.is_whole(body))
        self._switches = Switches(context.clock)
        self._reading: Reading | None = None
        self._lanes: dict[Merger, Lane] = {}
        # By status: each decoder, with the lanes that it serves and that may take that status.
        self._ways: dict[int, list[tuple[Decoder, list[Lane]]]] = {}
        # By channel times 128 plus key, as long as the context's epoch is `_epoch`.
        self._fingers: dict[int, Sequence[Finger | KeySwitch]] = {}
        # Those that are alone, by status and key, while nobody monitors.
        self._lone_fingers: dict[int, Finger | KeySwitch] = {}
        # Likewise by control, where it has just one way to go.
        self._short_ways: dict[int, tuple[Lane, ShortWay] | None] = {}
        self._epoch = -1
        self._positions: dict[int, bytes] = {}
        self._last_sysex_at = float("-inf")

    def feed(self, data: bytes) -> None:
        """Notes take the short path below, which is written for speed."""
        source, context, framer = self.source, self._context, self._framer
        if len(data) == 3 and self._epoch == context.epoch and not framer.pending:
            # One whole note of a planned key with one target, or one move of a knob or wheel:
            # most of live playing.
            status, number, value = data
            if number | value < 0x80 and not source.listeners:
                if finger := self._lone_fingers.get(status << 8 | number):
                    framer.running = status
                    source.received += 1
                    if value and status >= 0x90:
                        return finger.strike(value)
                    return finger.lift(status >= 0x90, value)
                if status >> 4 in (0xB, 0xE):
                    framer.running = status
                    source.received += 1
                    return self._route(data)
        for message in framer.feed(data):
            source.received += 1
            if source.listeners and self._is_swallowed(message):
                continue
            status = message[0]
            if status >= 0xA0:
                if status < 0xF0:
                    self._route(message)
                else:
                    self._route_system(message)
                continue
            number = (status & 0x0F) << 7 | message[1]
            fingers = self._fingers.get(number) if self._epoch == context.epoch else None
            if fingers is None:
                fingers = self._plan(number)
            if context.tap and self.is_monitored:
                context.tap("in", source.device.name, message, (message,), self.port)
            velocity = message[2]
            if velocity and status >= 0x90:
                for finger in fingers:
                    finger.strike(velocity)
                continue
            if len(fingers) > 1:
                fingers = [finger for finger in fingers if finger.count] or fingers
            for finger in fingers:
                finger.lift(status >= 0x90, velocity)

    @property
    def unfinished_bytes(self) -> int:
        """How much has come of a message that has not ended."""
        return self._framer.unfinished_bytes

    def reroute(self) -> None:
        """The source's links have changed. What is held stays, and ends where it began."""
        self._ways.clear()
        self._epoch = -1
        self._switches.triggers = self.source.triggers
        if self._reading is None:
            return
        source = self.source
        decoders = self._reading.decoders(source.families)
        for merger in source.links.keys() - self._lanes.keys():
            model = source.device.model
            holder = merger.admit(self._reading, model == RAW, model == AUTO, self._asker.reply)
            self._lanes[merger] = Lane(merger, holder, self.port, primes=model != RAW)
        for control, position in list(self._positions.items()):
            if self._is_trigger(position):  # Since a reload, so its release will go no further.
                del self._positions[control]
                for lane in self._lanes.values():
                    lane.release(control, position)
        self._lanes = {merger: self._lanes[merger] for merger in (*source.links, *self._lanes)}
        for merger, lane in self._lanes.items():
            family = source.family_of(merger.translator.device.model)
            decoder = decoders.get(family) or next(iter(decoders.values()))
            lane.reroute(decoder, source.links.get(merger, []), self._positions)

    def let_go(self) -> None:
        """End this stream's notes and put its wheels and pedals at rest, and no one else's."""
        positions, self._positions = self._positions, {}
        for lane in self._lanes.values():
            lane.let_go(positions)
        for converter in self.converters:
            converter.let_go()

    def leave(self, merger: Merger) -> None:
        """A target is about to go: end what this stream holds there."""
        if lane := self._lanes.pop(merger, None):
            merger.dismiss(lane.holder)
            self._ways.clear()
            self._epoch = -1

    def close(self) -> None:
        self._framer.finish()
        for merger in list(self._lanes):
            self.leave(merger)
        if self._reading:
            self._reading.ports.discard(self.port)

    def _is_swallowed(self, message: bytes) -> bool:
        return any(listen(message, self.port) for listen in self.source.listeners)

    def _decoders(self) -> list[Decoder]:
        if self._reading is None:
            # Not before it speaks, as many a client only listens.
            self._reading = self.source.lend_reading(self.port)
            self.reroute()
        return list(self._reading.decoders(self.source.families).values())

    def _way(self, status: int) -> list[tuple[Decoder, list[Lane]]]:
        decoders = self._decoders()
        lanes = [lane for lane in self._lanes.values() if lane.may_take(status)]
        way = [(each, [lane for lane in lanes if lane.decoder is each]) for each in decoders]
        self._ways[status] = way
        return way

    def _plan(self, number: int) -> Sequence[Finger | KeySwitch]:
        for decoder in self._decoders():
            decoder.end_opening()
        channel, note = self._first_channel + (number >> 7), number & 0x7F
        commands = self._switches.commands(0x90, channel, note)
        aimed = [lane.finger(channel, note, not commands) for lane in self._lanes.values()]
        converted = (converter.key_switch(channel, note) for converter in self.converters)
        switches = [KeySwitch(commands)] if commands else filter(None, converted)
        fingers: list[Finger | KeySwitch] = [*filter(None, aimed), *switches]
        self._drop_stale_plans()
        self._fingers[number] = fingers
        if len(fingers) == 1 and not self._context.tap:
            for status in (0x80 | number >> 7, 0x90 | number >> 7):
                self._lone_fingers[status << 8 | note] = fingers[0]
        return fingers

    def _drop_stale_plans(self) -> None:
        if self._epoch != self._context.epoch:
            self._fingers.clear()
            self._lone_fingers.clear()
            self._short_ways.clear()
            self._epoch = self._context.epoch

    def _is_trigger(self, message: bytes) -> bool:
        """A key's pressure goes with its note."""
        kind, channel = message[0] & 0xF0, self._first_channel + (message[0] & 0x0F)
        return bool(self._switches.commands(0x90 if kind == 0xA0 else kind, channel, message[1]))

    def _route(self, message: bytes) -> None:
        status, port, context = message[0], self.port, self._context
        control = port << 16 | status << 8 | (message[1] if status < 0xC0 else 0)
        if self._epoch == context.epoch and (known := self._short_ways.get(control)):
            lane, short_way = known
            self._positions[control] = message
            receiver = lane.decoder.receiver
            events = lane.decoder.decode(message, port)
            if receiver is not lane.decoder.receiver:
                context.epoch += 1
            elif short_way(events):
                return None
            return lane.take(control, message, events)
        return self._route_fully(control, message)

    def _route_fully(self, control: int, message: bytes) -> None:
        status, port, context = message[0], self.port, self._context
        way = self._ways.get(status) or self._way(status)
        if self._switches.triggers and self._is_trigger(message):
            if context.tap:
                context.tap("in", self.source.device.name, message, (message,), port)
            if status >= 0xB0:
                self._switches.hear(message, self._first_channel + (status & 0x0F))
            return
        if status >= 0xB0:
            self._positions[control] = message
        for decoder, lanes in way:
            receiver = decoder.receiver
            events = decoder.decode(message, port)
            if receiver is not decoder.receiver or status >> 4 == 0xC:
                context.epoch += 1
            if context.tap and self.is_monitored and decoder is way[0][0]:
                context.tap("in", self.source.device.name, message, events, port)
            for lane in lanes:
                lane.take(control, message, events)
            if len(way) == len(lanes) == 1 and not self.converters:
                self._learn(control, lanes[0], events)
        for converter in self.converters:
            converter.hear(message, port, way[0][0].receiver._latch(message, port))
        if status >> 4 == 0xB and message[1] >= cc.ALL_SOUND_OFF:
            self._follow_mode(self._first_channel + (status & 0x0F), message[1])

    def _learn(self, control: int, lane: Lane, events: Sequence[Event]) -> None:
        self._drop_stale_plans()
        is_mode = control >> 12 & 0xF == 0xB and control & 0x7F >= cc.ALL_SOUND_OFF
        is_plain = control >> 12 & 0xF in (0xB, 0xD, 0xE) and not is_mode
        if is_plain and control not in self._short_ways and not self._context.tap:
            short_way = lane.short_way(control, events)
            self._short_ways[control] = (lane, short_way) if short_way else None

    def _follow_mode(self, channel: int, number: int) -> None:
        """What it holds ends even where a route or another's notes kept the message back."""
        if number == cc.RESET_CONTROLLERS:
            self._positions = {
                control: position
                for control, position in self._positions.items()
                if springs.channel_of(control) != channel
                or not (
                    springs.springs_back(position) and springs.is_reset_with_controllers(control)
                )
            }
            for lane in self._lanes.values():
                lane.rest_controllers(channel)
        elif number != LOCAL_CONTROL:
            for lane in self._lanes.values():
                lane.merger.end_notes(lane.holder, channel, at_once=number == cc.ALL_SOUND_OFF)
        for converter in self.converters if number != LOCAL_CONTROL else ():
            converter.follow_mode(channel, number)

    def _route_system(self, message: bytes) -> None:
        if message == ACTIVE_SENSING:
            self.senses = True
            return
        status, context, source = message[0], self._context, self.source
        way = self._ways.get(status) or self._way(status)
        answered = None
        if status == 0xF0:
            before, self._last_sysex_at = self._last_sysex_at, context.clock()
            for decoder, _ in way if self._last_sysex_at - before > _BETWEEN_SONGS_S else ():
                decoder.end_opening()
        for decoder, lanes in way:
            receiver, unheard = decoder.receiver, decoder.receiver.unheard_channels
            events = decoder.decode(message, self.port)
            if decoder is way[0][0]:
                if context.tap:
                    context.tap("in", source.device.name, message, events, self.port)
                if status == 0xF0:
                    source.note_faults(events)
                    names = [merger.translator.device.name for merger in source.links]
                    answered = self._questions.answer(self._asker, message, events, names)
            is_reset = status == 0xFF or any(type(event) is Reset for event in events)
            if is_reset:
                self.let_go()
            for lane in lanes:
                name = lane.merger.translator.device.name
                has_passed = name != answered and lane.take_system(message, events, is_reset)
                if has_passed and status == 0xF0:
                    self._questions.ask(self._asker, name, events)
            is_rewired = receiver is not decoder.receiver or receiver.unheard_channels != unheard
            if is_rewired or moves_notes(events):
                context.epoch += 1
