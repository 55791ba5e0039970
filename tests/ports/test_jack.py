"""The native driver. rtmidi would deadlock with clients in its own process: see tests/system."""

import pytest

from tests.support.jack import Program, jack_server, needs_jack
from tests.support.ports import NOTE_OFF, NOTE_ON, notes, running_ports, sysex, wait_until

pytestmark = needs_jack


@pytest.fixture(autouse=True)
def server():
    with jack_server() as running:
        yield running


def joined(rig):
    source, target = rig.open("KEYS"), rig.open("module:in")
    source.forward = lambda data, _: target.port.send(data)
    wait_until(lambda: source.peers and target.peers)
    return source, target


def test_a_burst_and_a_large_dump_pass_intact():
    dump = sysex(65536)
    pieces = [dump[start : start + 8192] for start in range(0, len(dump), 8192)]
    with (
        Program("keys", sends=True, per_cycle=2000) as keys,
        Program("module", sends=False) as module,
        running_ports("jack") as rig,
    ):
        source, target = joined(rig)
        keys.send(*notes(20000), *pieces)
        expected = b"".join([*notes(20000), dump])
        wait_until(lambda: len(source.data) == len(expected))
        target.send(dump, *notes(20000))
        expected += b"".join([dump, *notes(20000)])
        wait_until(lambda: len(module.data()) >= len(expected))
        assert module.data() == expected
        assert source.status()["overruns"] == target.status()["dropped"] == 0


def test_a_device_is_found_by_name_whenever_it_appears():
    with running_ports("jack") as rig:
        probe = rig.open("Module")
        for _ in range(2):
            with Program("module", sends=False) as module:
                wait_until(lambda: probe.peers == {0: True})
                probe.send(NOTE_ON, sysex(1000))
                wait_until(lambda module=module: module.data() == NOTE_ON + sysex(1000))
            wait_until(lambda: not probe.peers)


def test_ports_are_listed_with_their_directions_but_not_our_own():
    with (
        Program("keys", sends=True),
        Program("module", sends=False),
        running_ports("jack") as rig,
    ):
        virtual, source = rig.open("virtual:keys"), rig.open("keys")
        wait_until(lambda: virtual.peers and source.peers)
        listed = [(port.name, port.sends, port.hears) for port in rig.list()]
        assert listed == [("keys:out", True, False), ("module:in", False, True)]
        assert source.peers == {0: False}


def test_a_program_that_leaves_a_virtual_port_is_reported_gone():
    with running_ports("jack") as rig:
        probe = rig.open("virtual:Game")
        with Program("game", sends=True) as game:
            game.connect("Game")
            game.send(NOTE_ON)
            wait_until(lambda: probe.data == NOTE_ON)
            assert sorted(probe.peers.values()) == [False, True]
        wait_until(lambda: probe.peers == {0: True})


def test_a_keyboard_unplugged_in_a_patch_bay_has_its_keys_released():
    with Program("keys", sends=True) as keys, running_ports("jack") as rig:
        probe = rig.open("keys")
        wait_until(lambda: probe.peers)
        keys.send(NOTE_ON)
        wait_until(lambda: probe.data)
        keys.port.disconnect()
        wait_until(lambda: probe.data == NOTE_ON + NOTE_OFF)


def test_the_last_message_before_closing_arrives():
    with Program("module", sends=False) as module, running_ports("jack") as rig:
        probe = rig.open("module")
        wait_until(lambda: probe.peers)
        probe.send(NOTE_OFF)
        probe.close()
        wait_until(lambda: module.data() == NOTE_OFF)
