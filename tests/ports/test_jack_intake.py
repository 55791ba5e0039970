"""What the process callback routes itself."""

import threading
from unittest.mock import Mock, call

import pytest

from tests.support.ports import NOTE_OFF, NOTE_ON

try:
    from midirouter.ports._jack_buffers import Burst
    from midirouter.ports._jack_intake import Intake
    from midirouter.ports._jack_link import Cycle
except OSError:
    pytest.skip("needs libjack", allow_module_level=True)

BURST = [NOTE_ON, NOTE_OFF] * 500


class Copied(Burst):
    def __init__(self, messages):
        self._unread = messages

    def take(self, most):
        taken, self._unread = self._unread[:most], self._unread[most:]
        return taken


class Rig:
    def __init__(self):
        self.lock, self.due, self.link = threading.RLock(), [], Mock(is_closed=False)
        self.call_soon_threadsafe = self.due.append
        self.intake = Intake(self, Cycle())

    def cycle(self, messages):
        self.intake.take([(0, self.link, data) for data in messages], 0.02)

    def heard(self):
        while self.due:
            self.due.pop(0)()
        return self.link.keys.mock_calls


def delivered(messages):
    return [call.hear(data) for data in messages]


def test_a_chord_is_routed_in_its_cycle_and_a_burst_after_it():
    rig = Rig()
    rig.cycle([NOTE_ON] * 10)
    rig.cycle([Copied(BURST)])
    rig.cycle([NOTE_OFF])
    assert rig.link.keys.hear.call_count == 10
    assert rig.heard() == delivered([NOTE_ON] * 10 + BURST + [NOTE_OFF])


def test_bursts_are_gathered_for_a_while_but_not_for_ever():
    rig = Rig()
    rig.cycle([Copied(BURST)])
    assert not rig.heard()
    for _ in range(19):
        rig.cycle([Copied(BURST)])
    assert rig.heard() == delivered(BURST * 20)


def test_the_loop_stands_aside_while_the_callback_works(monkeypatch):
    monkeypatch.setattr("midirouter.ports._jack_intake._LONGEST_STAND_ASIDE_S", 60)
    rig = Rig()
    rig.intake.may_catch_up.clear()
    rig.cycle([Copied(BURST)])
    rig.cycle([])
    loop = threading.Thread(target=rig.heard)
    loop.start()
    loop.join(0.1)
    early = rig.link.keys.hear.call_count
    rig.intake.may_catch_up.set()
    loop.join()
    assert (early, rig.heard()) == (0, delivered(BURST))
