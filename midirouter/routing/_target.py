"""A device that routes lead to, through its comings and goings."""

from collections.abc import Callable
from functools import partial

from midirouter.dialect import _channel_rows as cc
from midirouter.midi._springs import MODULATION, PEDALS
from midirouter.neutral._events import CHANNELS, DRUM_CHANNEL, Reset, Setting
from midirouter.routing._changeover import Cable
from midirouter.routing._context import Backlog, Context, Send, when_all_sent
from midirouter.routing._merger import Merger
from midirouter.routing._settings import Device
from midirouter.routing._speaker import Speaker
from midirouter.routing._translator import Replayed
from midirouter.routing._translators import open_translator

# Settings that came in during a replay wait behind it, and are waited for too, this many times.
_MOST_ROUNDS = 4


class Target:
    def __init__(self, device: Device, context: Context) -> None:
        self.translator = open_translator(device, context)
        self.changeover = self.translator.changeover
        self.merger = Merger(self.translator, context)
        self._context = context
        # By port: what ends all that the device may have been left sounding.
        self._left_sounding: dict[int, list[bytes]] = {}
        self._returns = 0

    @property
    def device(self) -> Device:
        return self.changeover.device

    @property
    def is_present(self) -> bool:
        return self.changeover.is_present

    @property
    def lost(self) -> int:
        """How many SysEx messages or settings its ports have had to drop."""
        return sum(cable.backlog.lost for cable in self.changeover.cables.values() if cable.backlog)

    def prepare(self) -> None:
        """Load what the first drum note would otherwise wait for."""
        if kit := self.translator.state.sound(DRUM_CHANNEL):
            len(kit.keys)

    def when_in_use(self, set_up: Callable[[], None]) -> None:
        """Set it up now, or when it arrives or is first played."""
        self.merger.debts.append(set_up)
        if self.device.link is None or self.is_present or self.changeover.sent:
            self.merger.pay_debts()

    def arrive(
        self, send: Send, peer: int | None = None, port: int = 0, backlog: Backlog | None = None
    ) -> None:
        """The device, or one more client of its port, is there: bring it up to date."""
        changeover = self.changeover
        is_new = port not in changeover.cables
        changeover.cables[port] = Cable(send, backlog)
        if not self.is_present:
            return
        if not is_new:
            self._replay(peer, port)
            return
        self._returns += 1
        changeover.is_returning = any(speaker.is_awake for speaker in changeover.speakers)
        changeover.rewire()
        # A reset by the first port ends the notes of all.
        has_sent = self._replay()
        if len(changeover.cables) == self.device.ports:
            self.merger.pay_debts()
        if changeover.is_returning and has_sent:
            self._await_replay(self._returns, _MOST_ROUNDS, -1)
        else:
            self._take_over(may_sound=bool(port))

    def vanish(self, port: int = 0, hand_over: bool = True, may_hear: bool = False) -> None:
        """A device that has only gone quiet `may_hear` still, and is silenced first."""
        changeover = self.changeover
        if port not in changeover.cables:
            return
        was_sounding = self.is_present and not changeover.is_returning
        for number, cable in changeover.cables.items():
            if port in (0, number):
                # It may only have lost its cable, and would hold these until told otherwise.
                self._left_sounding[number] = silence = self._silence(number)
                for message in silence if may_hear or number != port else ():
                    cable.send(message)
        del changeover.cables[port]
        if not port:
            self._returns += 1
            changeover.is_returning = False
        changeover.rewire()
        if hand_over and was_sounding and changeover.is_heard and changeover.sent:
            changeover.speakers[0].wake()
            self._strike_again(may_sound=False)

    def resend(self) -> None:
        """Replay its state, for a device that may have been switched off unnoticed."""
        self._left_sounding = {port: self._silence(port) for port in self.changeover.cables}
        self._replay()
        if not self.changeover.is_returning:
            self._strike_again(may_sound=False)

    def distrust(self) -> None:
        """An earlier run may have left anything sounding on it."""
        self._left_sounding = {port: _quiet() for port in range(self.device.ports)}

    def panic(self) -> None:
        """End whatever sounds, whoever started it. The holders must have let go."""
        for changeover in self.translator.changeovers():
            for port, speaker in enumerate(changeover.speakers):
                if speaker.is_awake or port in changeover.cables:
                    for message in _quiet():
                        self.translator.state.move(message, port)
                        changeover.emit(message, (message,), port)
        for cable in self.changeover.cables.values():
            if cable.backlog:
                cable.backlog.hurry_silence()

    def when_sent(self, done: Callable[[bool], None]) -> None:
        """Call `done` once all that waits for the device is gone, with whether all of it left."""
        self.translator.flush()
        backlogs = [cable.backlog for cable in self.changeover.cables.values() if cable.backlog]
        when_all_sent([each.when_sent for each in backlogs], lambda left: done(all(left)))

    def speakers(self) -> list[Speaker]:
        return [speaker for each in self.translator.changeovers() for speaker in each.speakers]

    def close(self) -> None:
        for speaker in self.speakers():
            speaker.detach()()
        self.translator.close()

    def _replay(self, peer: int | None = None, only_port: int | None = None) -> bool:
        """Returns whether there was anything to send."""
        cables, said = self.changeover.cables, [] if self.merger.debts else self._unknown_set_up()
        try:
            state = list(self.translator.replay())
        except Exception as error:
            self.changeover.report(error)
            state = []
        has_reset = bool(state) and state[0].message[0] == 0xF0
        left = self._left_sounding
        silence = [Replayed(m, 0.0, port) for port in cables for m in left.pop(port, ())]
        replay = [*state[:has_reset], *silence, *said, *state[has_reset:]]
        for message, pause_s, port in replay:
            if port in cables and only_port in (None, port):
                cables[port].send(message, pause_s, peer)
                if self._context.tap:
                    self._context.tap("out", self.device.name, message, (), port)
        self.translator.say((), None, None, 0)  # Puts the volume ceiling in place.
        return bool(replay)

    def _unknown_set_up(self) -> list[Replayed]:
        """The config's `setup` and the scene's `send`, as far as the state cannot hold them."""
        return [
            Replayed(message, self.changeover.pause_after(message, ()), entry.port)
            for entry in (*self.device.setup, *self.translator.scene)
            for said in entry.said
            for message, heard in zip(said.messages, said.heard, strict=True)
            if message[0] == 0xF0 and not all(isinstance(e, Setting | Reset) for e in heard)
        ]

    def _await_replay(self, turn: int, rounds: int, sent_before: int, _: bool = True) -> None:
        if turn != self._returns:
            return
        if rounds and sent_before != self.changeover.sent:
            self.when_sent(partial(self._await_replay, turn, rounds - 1, self.changeover.sent))
        else:
            self._take_over(may_sound=False)

    def _take_over(self, may_sound: bool) -> None:
        self.changeover.is_returning = False
        self.changeover.rewire()
        for speaker in self.changeover.speakers:
            speaker.rest()
        self._strike_again(may_sound)

    def _strike_again(self, may_sound: bool) -> None:
        lines = self.changeover.lines
        self.merger.strike_again((k for k in self.merger.keys if k.line in lines), may_sound)
        for control, position in self.merger.held_controls():
            if position[0] < 0xB0:  # Key pressure is no part of the state.
                self.translator.say((position,), None, None, control >> 16)

    def _silence(self, port: int) -> list[bytes]:
        keys = [key for key in self.merger.keys if key.line is self.changeover.lines[port]]
        channels = sorted({key.channel % CHANNELS for key in keys})
        return [
            *(key.off + b"\x40" for key in keys if key.fingers),
            *self.merger.wheels.rests(port),
            *(bytes([0xB0 | channel, cc.ALL_NOTES_OFF, 0]) for channel in channels),
        ]


def _quiet() -> list[bytes]:
    """Silence on every channel, the most urgent first."""
    ending = (cc.SUSTAIN, cc.SOSTENUTO, cc.ALL_NOTES_OFF, cc.ALL_SOUND_OFF)
    resting = (*sorted(PEDALS - set(ending)), MODULATION)
    return [
        *(bytes([0xB0 | channel, number, 0]) for channel in range(CHANNELS) for number in ending),
        *(bytes([0xE0 | channel, 0, 0x40]) for channel in range(CHANNELS)),
        *(bytes([0xD0 | channel, 0]) for channel in range(CHANNELS)),
        *(bytes([0xB0 | channel, number, 0]) for number in resting for channel in range(CHANNELS)),
    ]
