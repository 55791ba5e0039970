"""A file that a command plays to a device, and what became of it."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from midirouter._errors import MidirouterError, UsageError
from midirouter.config._values import check_known
from midirouter.daemon._control import Client
from midirouter.daemon._received_font import ReceivedFont
from midirouter.dialect._registry import AUTO
from midirouter.routing._changeover import MOST_PORTS
from midirouter.routing._router import Router
from midirouter.routing._settings import Device

_IS_RUNNING_AFTER = {b"\xfa": True, b"\xfb": True, b"\xfc": False}  # Start, Continue and Stop.


class Playback:
    """Begins with `play`. Plain MIDI bytes follow, or with `framed` these requests:

    `{"command": "feed", "port": 0, "bytes": "903C40"}` has no answer.
    `{"command": "drain"}` is answered once all so far has left the port.
    `{"command": "font", "digest": TEXT}` announces the song's own font. Unless the answer says that
    it `is_known`, its pieces follow as `"bytes"` in base64. `"bank_offset"` then puts it to use.

    If the daemon ends it, it says `{"error": REASON}`.
    """

    def __init__(self, router: Router, client: Client, request: Mapping[str, Any]) -> None:
        model, to = str(request.get("model", AUTO)), str(request.get("to"))
        check_known(model, router.context.registry.names, "model")
        self._router = router
        self._client = client
        self._is_running = False
        self._font: ReceivedFont | None = None
        self._target = target = router.target(to)
        self._unreached = 0
        self._lost = target.lost
        self._losses = Counter(target.translator.losses)
        self._sent = target.changeover.sent
        device = Device(name="(play)", model=model, link=client, ports=MOST_PORTS)
        self._guest = router.open_guest(device, to, self._stop)
        client.on_close.append(self._close)
        if request.get("framed"):
            client.handle = self._command
        else:
            client.on_data = self._feed

    def describe(self) -> Mapping[str, object]:
        target = self._target
        is_absent = target.device.link is not None and not target.is_present
        return {
            "model": target.device.model,
            "ports": target.translator.ports,
            "device_id": target.device.options.device_id,
            "absent": is_absent,
            "emulated": target.device.link is None,
            "on_synth": target.changeover.is_heard,
        }

    def _command(self, _: Client, request: Mapping[str, Any]) -> Mapping[str, object] | None:
        match request:
            case {"command": "feed", "bytes": str(text), "port": int(port)}:
                try:
                    self._feed(bytes.fromhex(text), port)
                except ValueError:
                    raise UsageError("bytes must be in hex") from None
            case {"command": "drain"}:
                self._target.when_sent(self._drained)
            case {"command": "font", "digest": str(digest)} if not self._font:
                self._font = ReceivedFont(self._target.changeover.speakers, digest)
                return {"is_known": self._font.is_whole}
            case {"command": "font", "bytes": str(text)} if self._font:
                self._font.add(text)
            case {"command": "font", "bank_offset": int(offset)} if self._font:
                self._font.use(offset)
            case _:
                raise MidirouterError(
                    "while a file plays, only feed, drain and font are understood"
                )
        return None

    def _feed(self, data: bytes, port: int = 0) -> None:
        if 0 <= port < len(self._guest.streams):
            changeover = self._target.changeover
            before = changeover.unreached
            self._is_running = _IS_RUNNING_AFTER.get(data, self._is_running)
            self._guest.streams[port].feed(data)
            self._unreached += changeover.unreached - before

    def _drained(self, has_left: bool) -> None:
        target = self._target
        losses = (target.translator.losses - self._losses).most_common()
        self._client.send(
            {
                "has_left": has_left and target.lost <= self._lost,
                "unreached": self._unreached,
                "faults": self._guest.source.faults - self._guest.source.repaired,
                "sent": target.changeover.sent - self._sent,
                "losses": [
                    {"kind": loss.fidelity.name.lower(), "reason": loss.reason, "count": count}
                    for loss, count in losses
                ],
            }
        )

    def _close(self) -> None:
        self._router.close_guest(self._guest)
        if self._font:
            self._font.end(self._router.context.later)
        if self._is_running:  # A sequencer that it started would hold its notes.
            with suppress(MidirouterError):
                self._router.perform(("send", self._target.device.name, "FC"))

    def _stop(self, reason: str) -> None:
        self._client.send({"error": f"playing was stopped by {reason}"})
