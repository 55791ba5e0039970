"""MIDI through PipeWire's JACK interface, whose releases each carry SysEx in their own way."""

import subprocess
import time

import pytest

from midirouter.ports._missed_cycles import GRACE_S
from tests.support.daemon import Daemon, wait_until
from tests.support.pipewire import RELEASES, Program, needs_pipewire, pipewire
from tests.support.ports import NOTE_OFF, NOTE_ON, assert_same, held_up, notes, sysex

pytestmark = [needs_pipewire, pytest.mark.parametrize("release", RELEASES)]

# PipeWire waits for no client, so a short period would test how busy the machine is.
PERIOD = 4096
CONFIG = """
[daemon]
driver = "jack"
loop_detection = false
[device.game]
model = "raw"
port = "tcp-listen://127.0.0.1:0"
fallback = "off"
[device.module]
model = "raw"
port = "module-"
fallback = "off"
[device.own]
model = "raw"
port = "virtual:Own"
fallback = "off"
[[route]]
from = "game"
to = "module"
[[route]]
from = "module"
to = "game"
"""


def daemon_on(server, folder, config=CONFIG):
    return Daemon(folder, config, (*server.real_time, *server.command), server.env)


def exchange(sender, hear, messages):
    before, expected = len(hear()), b"".join(messages)
    sender(messages)
    wait_until(lambda: hear()[before:].endswith(messages[-1]), "the last message")
    assert_same(hear()[before:], expected)


def test_dumps_and_bursts_arrive_whole(release, tmp_path):
    with (
        pipewire(release, period=PERIOD) as server,
        daemon_on(server, tmp_path) as daemon,
    ):
        module, game = Program(server, "module", tmp_path), daemon.connect("game")
        wait_until(lambda: daemon.device("module")["link"].get("port") == "module-in:in")
        # Around the size of a piece, what is left over may be the closing F7 alone.
        sizes = (8300, 3, 7679, 7680, 7681, 7682, 16384, 16385, 65536)
        for messages in ([sysex(138)] * 300, notes(5000), list(map(sysex, sizes))):
            played = [NOTE_ON, *messages, NOTE_OFF]
            exchange(lambda batch: game.send(b"".join(batch)), module.data, played)
        played = [NOTE_ON, *[sysex(138)] * 100, sysex(5000), NOTE_OFF]
        exchange(lambda batch: module.send(*batch), lambda: bytes(game.data), played)
        link = daemon.device("module")["link"]
        assert (link["dropped"], link["overruns"]) == (0, 0)
    assert daemon.process.returncode == 0


def test_nothing_is_sent_until_a_busy_listener_has_taken_the_connection(release, tmp_path):
    with (
        pipewire(release, period=PERIOD) as server,
        daemon_on(server, tmp_path, CONFIG.replace("module-", "absent")) as daemon,
    ):
        module, game = Program(server, "module", tmp_path), daemon.connect("game")
        with held_up(module.process):
            daemon.config.write_text(CONFIG)
            daemon.ask("reload")
            daemon.wait_for_state("module", "present")
            game.send(sysex(100) + NOTE_ON)
            time.sleep(1)  # Many cycles.
        wait_until(lambda: not daemon.device("module")["link"]["queued"])
        game.send(NOTE_OFF)
        wait_until(lambda: module.data().endswith(NOTE_OFF))
        assert module.data() == sysex(100) + NOTE_ON + NOTE_OFF


def test_bursts_arrive_whole_at_the_default_period(release, tmp_path):
    """The daemon has no real-time priority, so a busy machine may spoil a round, but not unsaid."""
    with (
        pipewire(release) as server,
        Daemon(tmp_path, CONFIG, (*server.ordinary, *server.command), server.env) as daemon,
    ):
        module, game = Program(server, "module", tmp_path, 500), daemon.connect("game")
        wait_until(lambda: daemon.device("module")["link"].get("port") == "module-in:in")
        burst = [NOTE_ON, NOTE_OFF] * 4000 + [sysex(138)] * 50 + [b"\xc0\x01"]

        def missed():
            return daemon.device("module")["link"]["missed_cycles"]

        def is_whole(send, hear):
            before, start = missed(), len(hear())
            send(burst)
            wait_until(lambda: hear()[start:].endswith(burst[-1]) or missed() > before)
            if missed() == before:
                assert_same(hear()[start:], b"".join(burst))
            else:
                time.sleep(GRACE_S + 1)
            return hear()[start:] == b"".join(burst)

        inward = (lambda batch: module.send(*batch), lambda: bytes(game.data))
        outward = (lambda batch: game.send(b"".join(batch)), module.data)
        for way in (inward, outward):
            if not any(is_whole(*way) for _ in range(3)):
                # The manual's advice for a machine that is this busy.
                assert server.real_time, "too busy, and real-time priority is not allowed"
                every_thread = ("chrt", "--all-tasks", "--fifo", "--pid", "5")
                subprocess.run([*every_thread, str(daemon.process.pid)], check=True)
                assert any(is_whole(*way) for _ in range(5))


def test_the_daemon_outlives_a_server_that_had_its_ports_connected(release, tmp_path):
    with pipewire(release, period=PERIOD) as server:
        server.env["MALLOC_PERTURB_"] = "165"  # Any use of freed memory then crashes.
        module = Program(server, "module", tmp_path)
        with daemon_on(server, tmp_path) as daemon:
            daemon.connect("game").send(NOTE_ON)
            wait_until(module.data, "the connection")
            server.stop(server_first=True)
            wait_until(lambda: daemon.process.poll() or "no server is" in daemon.log_text())
            assert daemon.process.poll() is None
        assert daemon.process.returncode == 0


def test_the_ports_return_after_a_restart(release, tmp_path):
    with (
        pipewire(release, period=PERIOD) as server,
        daemon_on(server, tmp_path) as daemon,
    ):
        game = daemon.connect("game")
        daemon.wait_for_state("own", "present")
        server.stop()
        daemon.wait_for_state("own", "absent")
        assert "stopped" in daemon.logged("waiting for a MIDI system")[0]["reason"]
        server.start(PERIOD)
        module = Program(server, "module", tmp_path)
        daemon.wait_for_state("own", "present")
        wait_until(lambda: daemon.device("module")["link"].get("port") == "module-in:in")
        assert "Own out" in server.run("pw-link", "--output")
        exchange(lambda batch: game.send(b"".join(batch)), module.data, [NOTE_ON, NOTE_OFF])
    assert daemon.process.returncode == 0
