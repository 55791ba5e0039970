"""The daemon is stopped over some cycles of a server that does not wait for it."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle

import pytest

from midirouter.ports._missed_cycles import GRACE_S
from tests.support.daemon import Daemon, wait_until
from tests.support.jack import jack_server, needs_jack
from tests.support.pipewire import RELEASES, Program, needs_pipewire, pipewire
from tests.support.ports import NOTE_OFF, NOTE_ON, held_up, sysex
from tests.support.shared import ROOT
from tests.support.wire import split_messages
from tests.system.test_daemon_on_pipewire import CONFIG

PERIOD = 4096
PERIOD_S = PERIOD / 48000
PEDAL_DOWN, PEDAL_UP, OTHER_ON, OTHER_OFF = map(
    bytes.fromhex, ["B0407F", "B04000", "904040", "804021"]
)


class Jackd:
    """As much of a PipeWire server as its programs need."""

    real_time, env, python = (), {}, sys.executable
    command = (python, "-m", "midirouter")

    def __init__(self):
        self.programs = []

    def spawn(self, *command, **options):
        self.programs.append(subprocess.Popen(list(map(str, command)), cwd=ROOT, **options))
        return self.programs[-1]


@contextmanager
def jackd(period=PERIOD, waits=False):
    server = Jackd()
    with jack_server(period, waits=waits):
        try:
            yield server
        finally:
            for program in server.programs:
                program.communicate(timeout=60)  # Killed, it would hold the server up.


@pytest.fixture(params=[pytest.param("jackd", marks=needs_jack), *RELEASES])
def rig(request, tmp_path):
    if request.param != "jackd" and needs_pipewire.args[0]:
        pytest.skip(needs_pipewire.kwargs["reason"])
    with jackd() if request.param == "jackd" else pipewire(request.param, PERIOD) as server:
        module = Program(server, "module", tmp_path)
        with Daemon(tmp_path, CONFIG, (*server.real_time, *server.command), server.env) as daemon:
            game = daemon.connect("game")
            daemon.wait_for_state("module", "present")
            game.send("C0 01")
            wait_until(module.data, "the connection")
            yield daemon, module, game


def link(daemon):
    return daemon.device("module")["link"]


def test_a_lost_release_is_made_up_and_a_held_key_is_not_cut(rig):
    daemon, module, game = rig
    module.send(PEDAL_DOWN, NOTE_ON, OTHER_ON)
    game.wait_for(OTHER_ON)
    before = link(daemon)
    with held_up(daemon.process):
        time.sleep(3 * PERIOD_S)
        module.send(NOTE_OFF, PEDAL_UP)
        time.sleep(6 * PERIOD_S)
    wait_until(lambda: link(daemon)["missed_cycles"] >= before["missed_cycles"] + 5)
    assert link(daemon)["overruns"] > before["overruns"]
    module.send(OTHER_OFF)
    game.wait_for(PEDAL_UP)
    # The key that was still down ends by its own release, with its velocity.
    assert game.data == PEDAL_DOWN + NOTE_ON + OTHER_ON + OTHER_OFF + NOTE_OFF + PEDAL_UP
    assert daemon.logged("keys or pedals released")[0]["count"] == 2


def test_a_dump_with_a_hole_is_not_passed_on(rig):
    daemon, module, game = rig
    packets = [b"\xf0\x7d" + bytes(10), bytes([1] * 12), b"\x02\xf7"]
    if "trixie" in daemon.env.get("SPA_PLUGIN_DIR", ""):
        packets[1:] = [b"\xf7" + packet for packet in packets[1:]]
    module.send(NOTE_ON, NOTE_OFF, packets[0])
    game.wait_for(NOTE_OFF)
    with held_up(daemon.process):
        time.sleep(3 * PERIOD_S)
        module.send(packets[1])
        time.sleep(6 * PERIOD_S)
    time.sleep(3 * PERIOD_S)
    module.send(packets[2], sysex(20))
    assert game.wait_for(sysex(20)) == [NOTE_ON, NOTE_OFF, sysex(20)]
    assert "a SysEx that was cut short" in daemon.log_text()


def test_releases_in_doubt_are_sent_again(rig):
    daemon, module, game = rig
    releases = [bytes([0x80 | n % 16, n // 16 % 128, n // 2048]) for n in range(20000)]
    game.send(b"".join(releases))
    # Twice, since a stop within the callback does lose what is then repeated.
    for landmark in (releases[0], releases[8000]):
        wait_until(lambda landmark=landmark: landmark in module.data())
        with held_up(daemon.process):
            time.sleep(4 * PERIOD_S)
    wait_until(lambda: releases[-1] in module.data())
    heard = split_messages(module.data())[1:]
    assert set(heard) == set(releases)
    assert len(heard) > len(releases)
    assert link(daemon)["dropped"] == 0


def test_a_long_dump_in_doubt_begins_again(rig):
    daemon, module, game = rig
    dump = sysex(200_000)
    game.send(dump + NOTE_OFF)
    wait_until(lambda: b"\xf0" in module.data())
    with held_up(daemon.process):
        time.sleep(4 * PERIOD_S)
    wait_until(lambda: module.data().endswith(NOTE_OFF))
    assert module.data().endswith(dump + NOTE_OFF)
    assert (module.data().count(b"\xf0") > 1, module.data().count(b"\xf7")) == (True, 1)
    assert link(daemon)["dropped"] == 0


def test_dumps_that_cannot_be_vouched_for_are_reported(rig, tmp_path):
    daemon, module, game = rig
    game.send(sysex(1_000_000) + NOTE_ON + NOTE_OFF)

    def spoil_another_try():
        before = len(module.data())
        wait_until(lambda: len(module.data()) > before)
        with held_up(daemon.process):
            time.sleep(3 * PERIOD_S)
        time.sleep(3 * PERIOD_S)
        return link(daemon)["dropped"]

    assert wait_until(spoil_another_try) == 1
    wait_until(lambda: module.data().endswith(NOTE_ON + NOTE_OFF))
    assert b"\xf7" not in module.data()
    assert "SysEx" in daemon.logged("output dropped")[0]["what"]

    start, path = len(module.data()), tmp_path / "bank.syx"
    path.write_bytes(sysex(3000) * 60)
    with ThreadPoolExecutor() as pool:
        playing = pool.submit(daemon.cli, "play", path, "--to", "module")
        wait_until(lambda: module.data()[start:])
        with held_up(daemon.process):
            time.sleep(3 * PERIOD_S)
    assert playing.result().returncode == 1, playing.result().stderr


@needs_jack
def test_an_xrun_that_the_server_waits_out_cuts_nothing(tmp_path):
    with jackd(1024, waits=True) as server, Daemon(tmp_path, CONFIG) as daemon:
        module, game = Program(server, "module", tmp_path), daemon.connect("game")
        wait_until(lambda: link(daemon).get("port") == "module-in:in")
        game.send("C0 01")
        wait_until(module.data, "the connection")
        module.send(NOTE_ON)
        game.wait_for(NOTE_ON)
        with held_up(daemon.process):
            time.sleep(0.3)
        time.sleep(GRACE_S + 0.5)
        assert daemon.logged("xrun")
        assert (game.data, link(daemon)["missed_cycles"]) == (NOTE_ON, 0)


def assert_no_cycle_is_missed(server, folder, change):
    module = Program(server, "module", folder)
    with Daemon(folder, CONFIG, (*server.real_time, *server.command), server.env) as daemon:
        game = daemon.connect("game")
        wait_until(lambda: link(daemon).get("port") == "module-in:in")
        game.send("C0 01")
        wait_until(module.data, "the connection")
        # A busy machine may cause a true miss, whereas a false one would come every time.
        for _ in range(4):
            before = link(daemon)["missed_cycles"]
            change()
            time.sleep(4 * PERIOD_S)
            if link(daemon)["missed_cycles"] == before:
                return
        pytest.fail("every change counted as a missed cycle")


@needs_jack
def test_a_new_period_on_jackd_is_no_missed_cycle(tmp_path):
    periods = cycle([PERIOD // 2, PERIOD])

    def change():
        subprocess.run(["jack_bufsize", str(next(periods))], check=True)

    with jackd() as server:
        assert_no_cycle_is_missed(server, tmp_path, change)
