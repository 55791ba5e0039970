"""A reset in mid-song, where the notes may leave the target no time for one."""

from random import Random

import pytest

from midirouter.dialect._outcome import Fidelity
from midirouter.offline._converter import PIECEMEAL
from tests.files.test_cable import SECOND, beat, song
from tests.support.corpus import converted
from tests.support.listener import Listener
from tests.support.made_songs import GM2_ON, GS_RESET, XG_ON, gs, song_of, xg
from tests.support.readback import read_back

GM_ON = "F0 7E 7F 09 01 F7"
MT_32_RESET = "F0 41 10 16 12 7F 00 00 01 00 F7"
SET_UP = ("C0 18", "B0 07 20", "B0 0A 10", "B0 01 40", "B0 02 30", "E0 00 50", "C1 30")


def interrupted(reset, before=SET_UP, after=(), rest=0, opening=True):
    """Notes up to a second reset, and on from it."""
    again = 2 * SECOND + rest
    return song(
        [(0, reset)] * opening + [(200, message) for message in before],
        [(again, message) for message in (reset, *after)],
        beat(0x90, 60, SECOND, 2 * SECOND) + beat(0x90, 62, again, again + SECOND),
    )


def after_first_note(result):
    messages = [message.hex(" ").upper() for _, _, message in result.messages()]
    return messages[messages.index("90 3C 64") :]


@pytest.mark.parametrize("reset", [GS_RESET, XG_ON, GM2_ON, GM_ON])
@pytest.mark.parametrize("target", ["gm", "sc-55", "sh3", "mr-rack", "mt-32"])
def test_no_note_is_late_after_it(reset, target):
    original = interrupted(reset, after=["C0 05"])
    assert not read_back(original, target).broken
    assert not converted(original, target)[1].late_notes


def test_its_settings_take_its_place_and_the_report_says_so():
    result, report = converted(interrupted(GS_RESET), "mu50")
    later = after_first_note(result)
    assert XG_ON not in later and report.reasons[PIECEMEAL] == 1 and not report.warnings
    undone = set(later[: later.index("90 3E 64")])
    assert {"C0 00", "B0 07 64", "B0 0A 40", "B0 79 00", "B0 02 00"} <= undone
    assert "C1 00" in later


def test_what_the_song_sets_again_is_not_undone_first():
    later = after_first_note(
        converted(interrupted(GS_RESET, after=["C0 05", "B0 07 30"]), "mu50")[0]
    )
    assert "C0 00" not in later and "B0 07 64" not in later and "B0 07 30" in later


def test_it_ends_a_note_that_the_song_leaves_to_it():
    original = interrupted(GS_RESET, before=[*SET_UP, "93 30 40"])
    assert "B3 78 00" in after_first_note(converted(original, "mu50")[0])


def test_it_moves_into_a_silence_where_there_is_one():
    result, report = converted(interrupted(GS_RESET, rest=SECOND // 2), "mu50")
    assert XG_ON in after_first_note(result) and PIECEMEAL not in report.reasons
    assert report.latest_note_s < 0.03 and not report.warnings


def test_the_target_is_reset_before_the_song_if_that_was_the_songs_first_reset():
    result, report = converted(interrupted(GS_RESET, opening=False), "mu50")
    assert next(result.messages())[2].hex(" ").upper() == XG_ON
    assert XG_ON not in after_first_note(result) and not report.late_notes


def test_a_drum_part_becomes_a_voice_part_again():
    original = interrupted(GS_RESET, before=[gs("40 11 15 02"), "C0 10"])
    heard = Listener("mu50", converted(original, "mu50")[0].messages())
    assert heard.notes == {((127, 0, 16), True): 16, ((0, 0, 0), False): 16}


def test_the_targets_own_reset_stays_as_the_original_waited_for_it_too():
    result, report = converted(interrupted(GS_RESET), "sc-55")
    assert GS_RESET in after_first_note(result) and not report.late_notes
    assert "too little time" in report.warnings[0]


EDITS = {
    GS_RESET: map(gs, ("40 01 30 01", "40 01 34 20", "40 11 16 45", "40 11 02 03", "40 00 04 40")),
    XG_ON: map(
        xg, ("02 01 00 02 00", "02 01 40 49 00", "02 01 5B 00", "08 00 08 45", "30 26 02 30")
    ),
}
EDITS = {
    reset: [*edits, *SET_UP, "B0 5D 40", "C9 10", "B0 7E 01"] for reset, edits in EDITS.items()
}


@pytest.mark.parametrize("seed", range(12))
def test_what_is_set_after_it_reads_back(seed):
    random = Random(seed)
    reset, target = [(GS_RESET, "mu100"), (XG_ON, "sc-88pro"), (GS_RESET, "mr-rack")][seed % 3]
    original = interrupted(reset, random.sample(EDITS[reset], 9), random.sample(EDITS[reset], 2))
    assert not read_back(original, target).broken


def test_a_reset_is_exact_only_where_its_effects_are_the_same():
    original = song_of(GS_RESET, "90 3C 40")
    assert converted(original, "sc-88")[1].messages == {Fidelity.EXACT: 2}
    reasons = [outcome.reason for outcome in converted(original, "mu50")[1].reasons]
    assert reasons == ["a reset's effects are the nearest that mu50 has"]


@pytest.mark.parametrize("source", ["auto", "mu100"])
def test_a_stray_sysex_of_the_targets_family_passes_but_is_not_exact(source):
    stray = gs("40 11 19 20")
    result, report = converted(song_of(XG_ON, "90 3C 64", stray, "90 3C 64"), "sc-55", source)
    assert stray in after_first_note(result)
    assert any(
        o.fidelity is Fidelity.APPROXIMATED and "stray GS" in o.reason for o in report.reasons
    )


@pytest.mark.parametrize(("reset", "target"), [(GS_RESET, "mu50"), (MT_32_RESET, "mt-32")])
@pytest.mark.parametrize("length", [SECOND // 20, SECOND // 10])
def test_a_short_note_that_it_ends_keeps_half_its_length(reset, target, length):
    again = 2 * SECOND
    original = song(
        [(0, reset), (again, reset)],
        [(SECOND, "92 30 64"), (again - length, "91 40 64"), (again, "91 3C 64")],
    )
    played = [(s, m.hex(" ").upper()) for s, _, m in converted(original, target)[0].messages()]
    start_s = next(s for s, m in played if m == "91 40 64")
    end_s = next(s for s, m in played if s >= start_s and m in (reset, XG_ON, "B1 78 00"))
    assert end_s - start_s >= 0.45 * length / SECOND


def medley(first, *set_up, then):
    return song(
        [(0, first), *((200, message) for message in set_up), (3 * SECOND, then)],
        beat(0x9A, 36, SECOND, SECOND + 60) + beat(0x91, 60, 4 * SECOND, 4 * SECOND + 60),
    )


@pytest.mark.parametrize(
    ("original", "target", "kit"),
    [
        (medley(GS_RESET, gs("40 1A 15 02"), "CA 19", then=XG_ON), "mu100", (127, 0, 25)),
        (medley(XG_ON, "BA 00 7F", "CA 19", then=GS_RESET), "sc-55", (0, 0, 25)),
        (medley(GM2_ON, "BA 00 78", "CA 19", then=GS_RESET), "sc-55", (0, 0, 25)),
    ],
)
def test_a_medley_that_ends_in_the_targets_family_is_still_translated(original, target, kit):
    result, report = converted(original, target)
    assert Listener(target, result.messages()).notes == {(kit, True): 1, (None, False): 1}
    assert not report.messages[Fidelity.DROPPED]


def test_another_familys_reset_after_the_last_note_does_not_make_it_that_familys_song():
    original = song_of(XG_ON, "BA 00 7F", "CA 19", "9A 24 64", "8A 24 00", GS_RESET)
    result, report = converted(original, "sc-55")
    assert report.source == "mu100"
    assert Listener("sc-55", result.messages()).notes == {((0, 0, 25), True): 1}
