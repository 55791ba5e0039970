"""A device's place in the synth, opened only when it has something to play."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from midirouter.neutral._events import CHANNELS, Baseline, Event, Reset, Setting, Voice
from midirouter.neutral._player import FontPlayer, Player, SongFont
from midirouter.neutral._sounds import FIRST_VOICE


class Speaker:
    """Plays one port of a device. A player has 16 channels, so later parts are moved down."""

    def __init__(
        self,
        report: Callable[[Exception], None],
        open_player: Callable[[], Player | None],
        state: Callable[[int], Iterable[Event]],
        port: int = 0,
    ) -> None:
        self._report = report
        self._open_player = open_player
        self._state = state
        self._port = port
        self._player: Player | None = None
        self._fonts: list[SongFont] = []  # Of the songs that play now. The latest counts.
        self.is_awake = False

    def add_font(self, font: SongFont) -> None:
        self._fonts.append(font)
        self._tell_font()

    def remove_font(self, font: SongFont) -> None:
        self._fonts.remove(font)
        self._tell_font()

    def _tell_font(self) -> None:
        if isinstance(self._player, FontPlayer):
            self._player.use_font(self._fonts[-1] if self._fonts else SongFont())

    def stand_by(self) -> None:
        """Have the player ready, and silent. Hearing the state once makes it build its parts."""
        if self._player is None:
            self.wake()
            self.is_awake = False
            self.expect([Voice(0, FIRST_VOICE)])

    def expect(self, events: Iterable[Event]) -> None:
        """A silent player is told the device's voices, so that it can read their samples ahead."""
        if self._player is not None and not self.is_awake:
            for voice in (e for e in events if type(e) is Voice and e.part < CHANNELS):
                self._tell(self._player, voice)

    def wake(self) -> None:
        """Take up the device's state."""
        if self.is_awake:
            return
        self.is_awake = True
        try:
            if self._player is None:
                self._player = self._open_player()
                if self._fonts:
                    self._tell_font()
            for event in self._state(self._port):
                self.play(event)
        except Exception as error:
            self._report(error)

    def play(self, event: Event) -> None:
        if type(event) is bytes and event[0] > 0xF0:
            return
        if not self.is_awake:
            self.wake()
        own = _moved_down(event, self._port * CHANNELS) if self._port else event
        if self._player is not None and own is not None:
            self._tell(self._player, own)

    def _tell(self, player: Player, event: Event) -> None:
        try:
            player.play(event)
        except Exception as error:
            self._report(error)

    def rest(self) -> None:
        if self.is_awake:
            self.play(Reset("the device has taken over"))
            self.is_awake = False

    def status(self) -> Mapping[str, object] | None:
        return self._player.status() if self._player else None

    def detach(self) -> Callable[[], None]:
        """Let go of the player, and return what closes it. The next sound opens a new one."""
        player, self._player, self.is_awake = self._player, None, False
        return player.close if player else lambda: None


def _moved_down(event: Event, first_part: int) -> Event | None:
    if isinstance(event, Reset | Baseline):
        moved = (_moved_down(setting, first_part) for setting in event.defaults)
        return replace(event, defaults=tuple(e for e in moved if isinstance(e, Setting)))
    part = getattr(event, "part", None)
    if part is None:
        return event
    if not first_part <= part < first_part + CHANNELS:
        return None
    changes = {"part": part - first_part}
    if getattr(event, "name", "") == "channel":
        changes["value"] = max(-1, getattr(event, "value", -1) - first_part)
    return replace(event, **changes)  # type: ignore[type-var]
