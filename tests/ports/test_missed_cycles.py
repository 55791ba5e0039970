"""The rules for a missed cycle. tests/system/test_missed_cycles.py has the real servers."""

import random

import pytest

from midirouter.ports._missed_cycles import GRACE_S, CycleWatch, HeldKeys, repair
from tests.support.wire import left_sounding


def events(text):
    return [bytes.fromhex(word) for word in text.split()]


@pytest.mark.parametrize(
    ("starts", "missed"),
    [
        ([500, 756, 1012], [0, 0, 0]),
        ([0, 512, 768], [0, 1, 0]),
        ([0, 256 * 1001], [0, 1000]),
        ([0, 0, 256], [0, 1, 0]),
        ([2**32 - 256, 0, 256], [0, 0, 0]),
        ([0, 100, 356], [0, 1, 0]),
    ],
)
def test_every_break_in_the_frame_time_counts(starts, missed):
    watch = CycleWatch()
    assert [watch.begin(start, 256, 48000, start / 48000) for start in starts] == missed


# But for the last two, the timings are those that a C client saw.
@pytest.mark.parametrize(
    ("before", "step", "frames", "rate", "waited_ms", "missed"),
    [
        pytest.param(512, 2048, 2048, 48000, 15.8, 0, id="JACK 2 lengthens the period"),
        pytest.param(2048, 256, 256, 48000, 42.9, 0, id="JACK 2 shortens it"),
        pytest.param(256, 1280, 1024, 48000, 10.7, 1, id="PipeWire 0.3 skips a cycle for it"),
        pytest.param(1024, 431, 2048, 48000, 8.9, 1, id="PipeWire 1.4 links anew for it"),
        pytest.param(1024, -409856, 1024, 48000, 18.3, 1, id="a sink comes"),
        pytest.param(1024, 200960, 1024, 48000, 1.9, 1, id="a sink goes"),
        pytest.param(1024, -829023895, 1024, 48000, 43.1, 1, id="a player starts"),
        pytest.param(512, 828988055, 1024, 48000, 2.8, 1, id="a player ends"),
        pytest.param(1024, 1024, 1024, 44100, 9.1, 1, id="PipeWire 0.3 has a new rate"),
        pytest.param(1024, -67339261, 1024, 44100, 21.7, 1, id="PipeWire 1.4 has a new rate"),
        pytest.param(1024, 200960, 1024, 48000, 85.3, 3, id="a stall hides in a new clock"),
        pytest.param(256, 1024, 1024, 48000, 64.0, 2, id="a stall hides in a new period"),
    ],
)
def test_a_change_of_the_servers_timing(before, step, frames, rate, waited_ms, missed):
    watch = CycleWatch()
    watch.begin(4096, before, 48000, 0)
    assert watch.begin((4096 + step) % 2**32, frames, rate, waited_ms / 1000) == missed


def test_a_callback_that_outlasts_its_cycle_counts_and_a_new_period_does_not():
    watch = CycleWatch()
    watch.begin(0, 256, 48000, 0)
    watch.end(256)
    assert watch.begin(256, 256, 48000, 0.006) == 1
    watch.end(256)
    assert watch.begin(512, 1024, 48000, 0.011) == 0


class Rig:
    def __init__(self):
        self.now, self.timers, self.heard, self.reports = 0, [], [], []
        self.keys = HeldKeys(self, self.heard.append, self.reports.append)

    def time(self):
        return self.now

    def call_later(self, delay_s, callback):
        self.timers.append((self.now + delay_s, callback))

    def play(self, script):
        for word in script.split():
            if word == "gap":
                self.keys.gap()
            elif word == "wait":
                self.now += GRACE_S / 2
                for timer in [timer for timer in self.timers if timer[0] <= self.now]:
                    self.timers.remove(timer)
                    timer[1]()
            else:
                self.keys.hear(bytes.fromhex(word))
        return self.heard


@pytest.mark.parametrize(
    ("script", "heard"),
    [
        ("gap wait wait", ""),
        ("F07D gap F8 01 02F7", "F07D F8 F4 01 02F7"),
        ("903C40 gap wait", "903C40"),
        ("903C40 gap wait 903C00 wait", "903C40 903C00"),
        ("903C40 gap 913C40 wait wait", "903C40 913C40 803C00"),
        ("903C40 903C40 gap 803C40 wait wait", "903C40 903C40 803C40 803C00"),
        ("903C40 gap 903C41 wait wait", "903C40 803C00 903C41"),
        ("903C40 gap wait 903D40 gap wait", "903C40 903D40 803C00"),
        ("B0407F E10050 B00750 gap wait wait", "B0407F E10050 B00750 B04000 E10040"),
        ("B0407F gap B04070 wait wait", "B0407F B04070"),
        ("903C40 gap F07D wait wait 01F7 wait wait", "903C40 F07D 01F7 803C00"),
        ("903C40 gap F07D wait wait wait wait", "903C40 F07D 803C00"),
    ],
)
def test_only_what_may_have_lost_its_release_is_released(script, heard):
    assert Rig().play(script) == events(heard)


@pytest.mark.parametrize(
    ("sent", "again", "fleeting", "vital", "is_cut"),
    [
        ("803C40 913C00 B04000 B07B00", "803C40 913C00 B04000 B07B00", 0, 0, False),
        ("803C40 903C40 F8", "", 2, 0, False),
        ("903C40 803C40", "803C40", 1, 0, False),
        ("B04000 B00701 E00050 B0407F B00702", "E00050 B0407F B00702", 0, 0, False),
        ("B00001 C005 B06500 B00602", "", 0, 4, False),
        ("B00701 803C40 F07DF7 B00A01", "803C40 B00A01", 0, 2, False),
        ("FC FA", "", 2, 0, False),
        ("FA FC", "FC", 1, 0, False),
        ("803C40 F07D F8", "803C40", 1, 1, True),
        ("0102 0304", "", 0, 1, True),
        ("F70102 F703F7 F07DF7", "", 0, 2, False),
    ],
)
def test_only_what_is_safe_is_sent_again(sent, again, fleeting, vital, is_cut):
    assert repair(events(sent)) == (events(again), fleeting, vital, is_cut)


@pytest.mark.parametrize("seed", range(100))
def test_no_note_sticks_wherever_the_gap_falls(seed):
    chance, song = random.Random(seed), []
    for _ in range(20):
        start, end = sorted(chance.randint(0, len(song)) for _ in range(2))
        key = chance.randrange(4)
        song[end:end] = [bytes([0x80, key, 0])]
        song[start:start] = [bytes([0x90, key, 64])]
    start, end = sorted(chance.sample(range(len(song)), 2))
    before, doubtful, after = song[:start], song[start:end], song[end:]
    for arrived in ([], doubtful):
        assert not left_sounding([*before, *arrived, *repair(doubtful).again, *after])
    script = [*map(bytes.hex, before), "gap", *map(bytes.hex, after), "wait wait"]
    assert not left_sounding(Rig().play(" ".join(script)))
