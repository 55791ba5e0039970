"""What PipeWire's libjack does not tell: when a connection works."""

import json
import subprocess
import time
from typing import Any

_PATIENCE_S = 10.0
_POLL_S = 0.05
# Where PipeWire cannot be asked.
_USUAL_WAIT_S = 0.25


def await_connection(port_name: str) -> None:
    """Blocks until the other program has agreed on buffers. What is sent before then is lost.

    `port_name` is that of our output, without the client's.
    """
    deadline = time.monotonic() + _PATIENCE_S
    try:
        while "active" not in _link_states(port_name) and time.monotonic() < deadline:
            time.sleep(_POLL_S)
    except (OSError, subprocess.SubprocessError, ValueError, LookupError):
        time.sleep(_USUAL_WAIT_S)


def _link_states(port_name: str) -> list[str]:
    dump = subprocess.run(
        ["pw-dump"], stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=_PATIENCE_S
    )
    # More lists follow the first if something changes meanwhile.
    things, _ = json.JSONDecoder().raw_decode(dump.stdout.decode(errors="replace"))
    infos: dict[int, Any] = {thing["id"]: thing.get("info") or {} for thing in things}
    ours = {n for n, info in infos.items() if info.get("props", {}).get("port.name") == port_name}
    return [info["state"] for info in infos.values() if info.get("output-port-id") in ours]
