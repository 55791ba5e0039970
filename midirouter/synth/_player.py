"""The synth as a `Player`. Importing this loads neither numpy nor numba."""

import subprocess
import threading
from collections.abc import Mapping

from midirouter.neutral._events import Absorbed, Display, Event, Fault, Opaque, Request
from midirouter.neutral._player import Player, SongFont, SynthSettings
from midirouter.synth.live._host import Host, spawn

_INAUDIBLE = (Absorbed, Display, Fault, Opaque, Request)
_PROBE_S = 60

_hosts: dict[SynthSettings, Host] = {}
_hosts_lock = threading.Lock()


def open_player(settings: SynthSettings) -> Player:
    """A device of the built-in synth. Those with equal settings share one output.

    It returns at once, and the synth starts in a process of its own.
    """
    with _hosts_lock:
        if settings not in _hosts:
            _hosts[settings] = Host(settings)
        return _SynthPlayer(_hosts[settings])


def has_sound_card() -> bool:
    """Whether `audio = "auto"` would be heard. A child asks, as sound libraries print freely."""
    with spawn("midirouter.synth.audio._outputs") as probe:
        try:
            probe.communicate(timeout=_PROBE_S)
        except subprocess.TimeoutExpired:
            probe.kill()
    return probe.returncode == 0


class _SynthPlayer:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._device = host.open_device()
        self._closed = False

    def play(self, event: Event) -> None:
        if isinstance(event, bytes):
            if event[0] < 0xF0:
                self._host.play(self._device, event)
        elif not isinstance(event, _INAUDIBLE):
            self._host.play(self._device, event)

    def use_font(self, font: SongFont) -> None:
        self._host.play(self._device, font)

    def status(self) -> Mapping[str, object]:
        return self._host.status()

    def close(self) -> None:
        with _hosts_lock:
            closed, self._closed = self._closed, True
            if closed or not self._host.close_device(self._device):
                return
            del _hosts[self._host.settings]
        self._host.close()
