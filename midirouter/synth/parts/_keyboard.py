"""A part's notes: limits, velocity, mono and legato, portamento, and repeated keys."""

import random
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from operator import itemgetter

from midirouter.neutral._parameters import RANDOM_PAN, sensed_velocity
from midirouter.synth._messages import ANY_KEY, SWITCH_ON, Action, Strike
from midirouter.synth._queue import CommandQueue, start_command
from midirouter.synth._struct import packer
from midirouter.synth.instruments._instrument import PAN_RANGE, Instrument, Makings, Press
from midirouter.synth.instruments._kit import Kit
from midirouter.synth.instruments._melodic import Melodic
from midirouter.synth.parts import _piano
from midirouter.synth.parts._panel import LEGATO_PEDAL, SOFT_PEDAL, Panel, UsualNote

USUAL_RELEASE_VELOCITY = 64

_STRIKE = packer(Strike)
_CUTS, _AS_THE_DRUM_SAYS = 0, 2
# As plain numbers, which are quicker to find and to pack.
_KEY_UP, _RESTRIKE, _CUT = map(int, (Action.KEY_UP, Action.RESTRIKE, Action.CUT))
_RANGE = itemgetter("key_shift", "rx_notes", "key_low", "key_high")
_TOUCH = itemgetter("velocity_depth", "velocity_offset", "velocity_low", "velocity_high")
_serials = count(1)
_MOST_USUAL_NOTES = 2048
# Messages of one tick come this close together, even by cable or on a busy machine.
_ONE_INSTANT_S = 0.01


def _within(value: float, low: float, high: float) -> bool:
    """Crossed limits leave out what lies between them."""
    return low <= value <= high if low <= high else not high < value < low


def _shifted(played: int, shift: int) -> int:
    """A note that is shifted off the keyboard comes back by octaves."""
    key = played + shift
    return key % 12 if key < 0 else key - (max(0, key - 127) + 11) // 12 * 12


@lru_cache(maxsize=4096)
def _sounded(
    played: int, master_shift: int, shift: float, is_heard: float, low: float, high: float
) -> int | None:
    if is_heard and _within(played, low, high):
        return _shifted(played, int(shift) + master_shift)
    return None


@lru_cache(maxsize=4096)
def _sensed(
    velocity: float, fine: float, depth: float, offset: float, low: float, high: float
) -> float | None:
    return sensed_velocity(velocity + fine, depth, offset) if _within(velocity, low, high) else None


class Keyboard:
    def __init__(self, queue: CommandQueue, panel: Panel, seed: int, rate: int) -> None:
        self.instrument = Instrument()
        self.master_shift = 0
        self.damping = 1.0
        self.fine_velocity = 0.0  # From controller 88, for the next note.
        self.glide_source: int | None = None  # From controller 84, for the next note.
        self._queue = queue
        self._panel = panel
        self._random = random.Random(seed)
        self._held: dict[int, Press] = {}  # By played key, oldest first.
        self._last_key: int | None = None
        self._instant_frames = _ONE_INSTANT_S * rate
        self._struck_at: dict[int, int] = {}
        # For a key that was struck again while it was down, a serial between the two notes.
        self._repeats: dict[int, int] = {}

    def key_down(self, played: int, velocity: float) -> None:
        usual = self._panel.usual_notes.get((played, velocity))
        if usual is None or self.fine_velocity or self.glide_source is not None:
            self._work_out(played, velocity)
            return
        self._hold(played, usual.press)
        self._strike(played, usual)

    def _strike(self, played: int, usual: UsualNote) -> None:
        press, ending, starts = usual
        self._queue.strike(ending, self._panel.address, played, next(_serials), starts)
        self._last_key = press.key

    def _hold(self, played: int, press: Press) -> None:
        if played in self._held:
            if not self._is_just_struck(played):
                self._repeats[played] = next(_serials)
            del self._held[played]
        elif self._repeats:
            self._repeats.pop(played, None)
        self._struck_at[played] = self._queue.frame
        self._held[played] = press

    def _work_out(self, played: int, velocity: float) -> None:
        values, is_kit = self._panel.values, self.instrument.is_kit
        fine, self.fine_velocity = self.fine_velocity, 0.0
        source, self.glide_source = self.glide_source, None
        sensed = _sensed(velocity, fine, *_TOUCH(values))
        key = _sounded(played, 0 if is_kit else self.master_shift, *_RANGE(values))
        if sensed is None or key is None:
            return
        cents = 0 if is_kit else self._panel.key_cents[key]
        sample_key = max(0, min(127, key + int(cents / 100))) if cents else key
        press = Press(key, sample_key, sensed, self._panel.positions)
        previous = next(reversed(self._held), None)
        self._hold(played, press)
        if values["string_resonance"] and isinstance(self.instrument, Melodic):
            self._resonate(self.instrument, played, press)
        if not is_kit and (source is not None or values["portamento"] or self._is_mono()):
            self._sound(played, press, previous, source)
        elif fine or not self._is_usual(key):
            self._sound_alone(played, press)
        else:
            self._sound_as_usual(played, velocity, press)

    def key_up(self, played: int, velocity: int) -> None:
        self.fine_velocity = 0.0
        serial = self._repeats.pop(played, None)
        if serial is not None and self._is_just_struck(played):
            self._end_earlier(played, velocity, serial)
            return
        returns = len(self._held) > 1 and played == next(reversed(self._held)) and self._is_mono()
        press = self._held.pop(played, None)
        if returns:
            earlier = next(reversed(self._held))
            self._sound(earlier, self._held[earlier], played, None)
        self._queue.act(_KEY_UP, self._panel.address, played, velocity)
        if press is None:
            return
        voices = self.instrument.release_voices(press)
        depth = self._panel.values["key_off_sound"] / 100 * self.damping
        if depth and isinstance(self.instrument, Melodic):
            voices = [*voices, *_piano.key_off_sound(self.instrument, press, depth)]
        if voices:
            self._queue.put_note(self._starts(voices, played, press))

    def release_all(self) -> None:
        self._held.clear()
        self._queue.act(Action.KEY_UP, self._panel.address, ANY_KEY, USUAL_RELEASE_VELOCITY)

    def silence(self) -> None:
        self._held.clear()
        self._queue.act(Action.CUT, self._panel.address)

    def _is_just_struck(self, played: int) -> bool:
        if played not in self._held:
            return False
        return self._queue.frame - self._struck_at[played] <= self._instant_frames

    def _end_earlier(self, played: int, velocity: int, serial: int) -> None:
        """A note-off that comes just behind the repeat of its note belongs to the earlier one."""
        if not self._is_mono():  # A mono part has cut that one already, or carried it on.
            action, payload = Action.EARLIER_KEY_UP, bytes(Strike(serial=serial))
            part = self._panel.address
            self._queue.put(self._queue.command(action, part, played, velocity, payload))

    def _is_pressed(self, pedal: int) -> bool:
        return self._panel.positions.get(pedal, 0) >= SWITCH_ON

    def _is_mono(self) -> bool:
        wanted = self._panel.values["mono"] or self._is_pressed(LEGATO_PEDAL)
        return bool(wanted) and not self.instrument.is_kit

    def _is_usual(self, key: int) -> bool:
        values = self._panel.values
        if values["pan"] == RANDOM_PAN or values["string_resonance"] or values["damper_resonance"]:
            return False
        return self.instrument.is_constant(key)

    def _sound_as_usual(self, played: int, velocity: float, press: Press) -> None:
        known, ending = self._panel.usual_notes, self._ending(press)
        starts = self._starts(self.instrument.voices(press), played, press, is_usual=True)
        if len(known) == _MOST_USUAL_NOTES:
            known.clear()
        known[played, velocity] = usual = UsualNote(press, ending, starts)
        self._strike(played, usual)

    def _sound_alone(self, played: int, press: Press) -> None:
        """Without portamento or legato."""
        voices = self.instrument.voices(press)
        if self.damping < 1:
            voices = [*voices, *self._damper_resonance(press)]
        # A patch may have a glide of its own.
        slide_cents = 0 if self._last_key is None else 100 * (self._last_key - press.key)
        starts = self._starts(voices, played, press, slide_cents)
        self._queue.put_note(self._end_repeats(played, press) + starts)
        self._last_key = press.key

    def _sound(self, played: int, press: Press, previous: int | None, source: int | None) -> None:
        """`previous` is the key that was down last, `source` the one that controller 84 named."""
        slides = self._panel.values["portamento"]
        shift = int(self._panel.values["key_shift"]) + self.master_shift
        from_key = self._last_key if source is None else _shifted(source, shift)
        slide_s = None
        if from_key is not None and (slides or source is not None):
            octave_s = self._panel.laws.portamento_octave_s(self._panel.values["portamento_time"])
            slide_s = octave_s * abs(from_key - press.key) / 12
        is_legato = previous is not None and self._is_mono()
        carried = self._carried_key(previous, source)
        before = self._make_way(played, press, carried, slide_s or 0)
        slide_cents = 0 if from_key is None else 100 * (from_key - press.key)
        voices = self.instrument.voices(press)
        if carried is None:
            voices = [*voices, *self._damper_resonance(press)]
        starts = self._starts(
            voices, played, press, slide_cents, slide_s, is_legato, carried is not None
        )
        self._queue.put_note(before + starts)
        self._last_key = press.key

    def _carried_key(self, previous: int | None, source: int | None) -> int | None:
        """The key whose voices go on, at the new pitch."""
        if not self._is_mono():
            return source if source in self._held or self.damping < 1 else None
        if source is not None:
            return source if source == previous else None
        joins = self._panel.values["portamento"] or self._is_pressed(LEGATO_PEDAL)
        return previous if joins else None

    def _make_way(self, played: int, press: Press, carried: int | None, slide_s: float) -> bytes:
        """The command for the voices that already sound."""
        command, part = self._queue.command, self._panel.address
        if carried is not None:
            strike = Strike(played_key=played, key=press.key, slide_s=slide_s)
            return command(Action.GLIDE, part, carried, payload=bytes(strike))
        if self._is_mono():
            return command(Action.CUT, part)
        return self._end_repeats(played, press)

    def _end_repeats(self, played: int, press: Press) -> bytes:
        return self._queue.command(self._ending(press), self._panel.address, played)

    def _ending(self, press: Press) -> int:
        mode = self._panel.values["key_assign"]
        if mode == _AS_THE_DRUM_SAYS and isinstance(self.instrument, Kit):
            cuts = self.instrument.cuts_repeats(press.key)
        else:
            cuts = mode == _CUTS
        return _CUT if cuts else _RESTRIKE

    def _damper_resonance(self, press: Press) -> Sequence[Makings]:
        depth = self._panel.values["damper_resonance"] / 100 * (1 - self.damping)
        if depth and isinstance(self.instrument, Melodic):
            return _piano.damper_resonance(self.instrument, press, depth)
        return ()

    def _resonate(self, sound: Melodic, played: int, press: Press) -> None:
        """Each voice belongs to the held key, so that it rings on after the struck one."""
        if depth := self._panel.values["string_resonance"] / 100:
            others = {held: other.key for held, other in self._held.items() if held != played}
            strings = _piano.string_resonance(sound, press, others.values(), depth)
            for held, voices in zip(others, strings, strict=True):
                self._queue.put_note(self._starts(voices, held, press))

    def _starts(
        self,
        voices: Sequence[Makings],
        played: int,
        press: Press,
        slide_cents: float = 0,
        slide_s: float | None = None,
        is_legato: bool = False,
        unless_glided: bool = False,
        is_usual: bool = False,
    ) -> bytes:
        panel = self._panel
        serial, frame = (0, 0) if is_usual else (next(_serials), self._queue.frame)
        pedal = 0 if self.instrument.is_kit else panel.positions.get(SOFT_PEDAL, 0)
        softness = pedal / 127 * panel.values["soft_pedal_depth"] / 100 if pedal else 0.0
        at_random = panel.values["pan"] == RANDOM_PAN or (voices and voices[0].pans_at_random)
        pan = self._random.uniform(-PAN_RANGE, PAN_RANGE) if at_random else 0.0
        velocity, own_key = panel.velocity(press.velocity), press.key
        commands = b""
        for style, body, key, glide_s, _ in voices:
            seconds = glide_s if slide_s is None else slide_s
            strike = _STRIKE.pack(
                serial,
                played,
                key,
                key - own_key,
                is_legato,
                unless_glided,
                velocity,
                pan,
                softness,
                slide_cents if seconds else 0.0,
                seconds,
            )
            commands += start_command(panel.address, strike + style + body, frame)
        return commands
