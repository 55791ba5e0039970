"""Bursts of 8,000 messages into and out of the daemon, on PipeWire at its default period.

    python -m benchmarks.bursts [own | trixie | forky] [ROUNDS]

The daemon has no real-time priority. The server and the programs at either end have it, so that
the losses are the daemon's. Run it beside whatever load is of interest.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

from tests.support.daemon import Daemon, wait_until
from tests.support.pipewire import Program, pipewire
from tests.system.test_daemon_on_pipewire import CONFIG

# Data entry, which is never thinned out or sent again.
BURST = [bytes([0xB0 | number % 16, 6, number // 16 % 128]) for number in range(8000)]
PER_CYCLE = 1111
QUIET_S = 0.7


def outcome(daemon: Daemon, send: Callable[[], None], hear: Callable[[], bytes]) -> str:
    def counted() -> int:
        link = daemon.device("module")["link"]
        return link["dropped"] + link["overruns"]

    before, start, end = counted(), len(hear()), -1
    send()
    time.sleep(QUIET_S)
    while end < (end := len(hear())):
        time.sleep(QUIET_S)
    if hear()[start:] == b"".join(BURST):
        return "whole"
    return "lost some, and counted" if counted() > before else "lost some, unseen"


def main(release: str = "own", rounds: str = "20") -> None:
    with (
        redirect_stdout(sys.stderr),
        tempfile.TemporaryDirectory() as folder,
        pipewire(release) as server,
        Daemon(folder, CONFIG, (*server.ordinary, *server.command), server.env) as daemon,
    ):
        module, game = Program(server, "module", Path(folder), PER_CYCLE), daemon.connect("game")
        wait_until(lambda: daemon.device("module")["link"].get("port") == "module-in:in")
        game.send("C0 01")
        wait_until(module.data, "the connection")
        ways = {
            "in": (lambda: module.send(*BURST), lambda: bytes(game.data)),
            "out": (lambda: game.send(b"".join(BURST)), module.data),
        }
        results = {
            name: Counter(outcome(daemon, *way) for _ in range(int(rounds)))
            for name, way in ways.items()
        }
    print(f"load {os.getloadavg()[0]:.1f}")
    for name, counts in results.items():
        print(f"{name:4}", "; ".join(f"{count} {what}" for what, count in counts.most_common()))


if __name__ == "__main__":
    main(*sys.argv[1:])
