"""Wire time in `convert`. Times are worked out here, from the written file's bytes alone."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midirouter.midi._song import Song
from tests.support.corpus import converted, note_times
from tests.support.listener import Listener
from tests.support.made_songs import GS_RESET, XG_ON, gs, song_of, xg
from tests.support.readback import read_back

SECOND = 960  # Ticks.


def song(*tracks):
    return Song([[(t, bytes.fromhex(m)) for t, m in sorted(each, key=_tick)] for each in tracks])


def _tick(event):
    return event[0]


def beat(status, key, start, end, every=60):
    on, off = f"{status:02X} {key:02X} 64", f"{status:02X} {key:02X} 00"
    return [e for t in range(start, end, every) for e in ((t, on), (t + every // 2, off))]


def lateness(played):
    """Of the note that waits longest for the cable."""
    free, worst = {}, 0
    for seconds, port, message in played.messages():
        free[port] = max(seconds, free.get(port, 0)) + len(message) / 3125
        if message[0] >> 4 == 9 and message[2]:
            worst = max(worst, free[port] - seconds)
    return worst


def test_the_lead_in_counts_the_time_on_the_wire():
    setup = [gs(f"40 1{n:X} {at:02X} 30") for n in range(16) for at in (0x19, 0x1A, 0x1B, 0x1D)]
    result, report = converted(song_of(GS_RESET, *setup, "90 3C 40", apart=0), "sc-88", "sc-88")
    assert 0.05 + 65 * 11 / 3125 <= report.lead_in_s == note_times(result)[0] == 0.375
    assert lateness(result) < 0.002 and report.as_json()["bytes_written"] == 65 * 11 + 3


@pytest.mark.parametrize("target", ["mu2000", "sc-55"])
def test_the_first_notes_wait_for_a_reset_at_their_own_tick(target):
    original = song(beat(0x90, 60, 0, SECOND, 20), [(0, "F0 7E 7F 09 01 F7"), (0, "B1 07 50")])
    result, report = converted(original, target)
    assert next(iter(result.messages()))[2][0] == 0xF0
    assert note_times(result)[0] >= 0.05 and not report.late_notes and not report.warnings
    assert [s - report.lead_in_s for s in note_times(result)] == pytest.approx(note_times(original))


def test_a_change_of_kit_in_the_music_delays_no_note():
    kits = ["B9 5D 20", "B8 00 7F", "C8 10", "BA 00 7F", "CA 00"]
    original = song(
        [(0, XG_ON), *((200, m) for m in kits), (2 * SECOND, "C9 00")],
        beat(0x90, 60, SECOND, 3 * SECOND),
        beat(0x99, 36, SECOND, 3 * SECOND, 240),
    )
    assert lateness(converted(original, "sc-88")[0]) < 0.03
    assert not read_back(original, "sc-88").broken


def test_a_silent_parts_setup_gives_way_and_still_comes_before_its_note():
    edits = [
        xg(f"08 01 {at:02X} 30") for at in (0x0C, 0x0D, *range(0x1D, 0x23), *range(0x41, 0x4D))
    ]
    original = song(
        [(0, XG_ON)],
        [*((2 * SECOND, edit) for edit in edits), (2 * SECOND, "91 40 40")],
        beat(0x90, 60, SECOND, 3 * SECOND),
    )
    result, report = converted(original, "sc-88")
    assert lateness(result) < lateness(original) + 0.03 and not report.late_notes
    assert [s - report.lead_in_s for s in note_times(result)] == pytest.approx(note_times(original))
    assert not read_back(original, "sc-88").broken


def test_a_sweep_that_outgrows_the_cable_is_thinned_and_its_last_value_arrives():
    steps = [(SECOND + 2 * n, f"B0 4A {n % 100:02X}") for n in range(950)]
    original = song([(0, XG_ON), *steps], beat(0x91, 60, SECOND, 4 * SECOND))
    result, report = converted(original, "mr-rack")
    assert lateness(result) < 0.03 and not read_back(original, "mr-rack").broken
    assert report.bytes_written < 3125 * 3


def test_an_effect_that_takes_many_bytes_gives_way_and_the_report_says_so():
    turns = [gs(f"40 03 00 01 {kind:02X}") for kind in (0x50, 0x20, 0x22, 0x52, 0x26) * 2]
    original = song(
        [(0, GS_RESET), (100, gs("40 41 22 01")), *enumerate(turns, 2 * SECOND)],
        beat(0x90, 60, SECOND, 4 * SECOND),
    )
    result, report = converted(original, "sh3")
    assert lateness(result) < lateness(original) + 0.03
    assert any("to let notes through" in outcome.reason for outcome in report.reasons)


@pytest.mark.parametrize("ports", [1, 2])
def test_scrolling_text_loses_steps_rather_than_delay_notes(ports):
    texts = [f"{n:02} bottles of beer on the wall".encode().hex(" ") for n in range(40)]
    steps = [(SECOND + 30 * n, xg(f"06 00 00 {text}")) for n, text in enumerate(texts)]
    notes = beat(0x90, 60, SECOND, 4 * SECOND, 120)
    original = song([(0, XG_ON), *steps], *([(0, f"FF 21 0{n}"), *notes] for n in range(ports)))
    result, report = converted(original, "sc-55")
    for port in range(ports):
        shown = [m for _, to, m in result.messages() if b"bottles" in m and to == port]
        assert 3 < len(shown) < 40 and b"39 bottles" in shown[-1]
    assert not report.late_notes and not read_back(original, "sc-55").broken


def test_notes_that_cannot_be_on_time_are_reported():
    """Each note needs its own tuning, which is a SysEx and its pause on an MT-32."""
    tuned = [(f"B0 06 {0x50 + 8 * n:02X}", "90 3C 40", "80 3C 00") for n in range(3)]
    steps = (GS_RESET, "B0 65 00", "B0 64 01", *(text for step in tuned for text in step))
    report = converted(song_of(*steps, apart=1), "mt-32")[1]
    assert report.late_notes == 1 and report.latest_note_s > 0.03
    assert "1 note(s) come over 30 ms later" in report.warnings[-1]


def test_a_reset_on_the_second_port_spares_the_firsts_setup_on_a_larger_module():
    on = "F0 7E 7F 09 01 F7"
    original = song(
        [(0, on), (0, "C0 18"), (SECOND, "90 3C 40")],
        [(0, "FF 21 01"), (0, on), (0, "C0 30"), (SECOND, "90 3C 40")],
    )
    heard = Listener("mu100", converted(original, "mu100")[0].messages())
    assert {voice[2] for voice, _ in heard.notes} == {0x18, 0x30}


STEPS = [
    *("90 3C 40", "90 3C 00", "91 40 40", "91 40 00", "99 26 40", "C0 05", "C1 30", "C9 10"),
    *("B0 4A 20", "B0 4A 50", "B1 07 30", "B9 5D 40", "B0 5E 40", "E0 00 50", "B0 40 7F"),
    *map(xg, ("08 00 0C 50", "08 01 08 4C", "30 26 02 30", "02 01 00 02 00", "02 01 40 49 00")),
    *map(xg, ("02 01 5B 00", "02 01 5B 01", "00 00 04 50", "08 01 07 03", "08 01 07 00")),
]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.lists(
        st.lists(st.tuples(st.integers(1, 40), st.sampled_from(STEPS)), min_size=20, max_size=40),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from(["sc-88pro", "mr-rack", "gm2"]),
)
def test_no_crowding_lets_a_note_move_or_miss_what_was_called_exact(tracks, target):
    original = song([(0, XG_ON)], *([(3 * t, m) for t, m in track] for track in tracks))
    assert set(read_back(original, target).broken) <= {"late note"}


@pytest.mark.parametrize(("reset", "target"), [(GS_RESET, "mu50"), (XG_ON, "sc-55")])
def test_mono_mode_goes_as_the_channel_message_that_it_was(reset, target):
    result = converted(song_of(reset, "90 3C 40", "B0 7E 01", "B0 7F 00"), target)[0]
    assert [m.hex(" ") for s, _, m in result.messages() if s > 0.6] == ["b0 7e 01", "b0 7f 00"]


def test_an_effect_that_only_changes_its_connection_is_not_sent_again():
    distortion = (xg("02 01 40 49 00"), xg("02 01 5B 00"), "90 3C 40")
    original = song_of(XG_ON, *distortion, xg("02 01 5A 01"), xg("02 01 5A 00"), "90 3C 40")
    later = [
        m.hex(" ").upper() for s, _, m in converted(original, "sc-88pro")[0].messages() if s > 1.6
    ]
    assert later == [gs("40 41 22 00"), gs("40 41 22 01"), "90 3C 40"]


def test_an_mt_32_has_its_parts_before_the_first_note_though_the_song_has_no_reset():
    original = song(beat(0x91, 60, 0, 2 * SECOND, 20), beat(0x90, 64, SECOND, 2 * SECOND))
    report = converted(original, "mt-32")[1]
    assert report.latest_note_s < 0.01 and not report.warnings


def test_another_instruments_sysex_does_not_hold_up_an_mt_32():
    original = song_of("90 3C 40", *["F0 7D 01 F7"] * 3, "C0 05", "90 3C 40", apart=1)
    result, report = converted(original, "mt-32")
    assert not any(m.startswith(b"\xf0\x7d") for _, _, m in result.messages())
    assert any("hold up the notes" in outcome.reason for outcome in report.reasons)
