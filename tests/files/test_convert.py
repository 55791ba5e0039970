"""The bytes here are worked out from the GS and XG documents; mido reads what we write."""

import json

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from midirouter.cli._main import main
from midirouter.midi._song import Song
from tests.support.corpus import converted, note_times
from tests.support.smf import smf

GM_ON = "F0 7E 7F 09 01 F7"
GS_RESET = "F0 41 10 42 12 40 00 7F 00 41 F7"
XG_ON = "F0 43 10 4C 00 00 7E 00 F7"
GS_PART_1_DRUMS = "F0 41 10 42 12 40 11 15 02 18 F7"
GS_PART_3_REVERB = "F0 41 10 42 12 40 13 22 40 4B F7"
UKULELE = "00 B0 00 08 00 C0 18"
NOTES = "00 90 3C 40 60 80 3C 00 60 90 3E 40 60 80 3E 00"


def event(sysex, delta=0):
    return f"{delta:02X} F0 {len(sysex.split()) - 1:02X} {sysex[3:]} "


@pytest.fixture
def convert(tmp_path, capsys):
    """Runs the command, and gives the output's path and the report."""

    def run(data, *options, name="out.mid"):
        (tmp_path / "in").write_bytes(data)
        arguments = ["convert", str(tmp_path / "in"), str(tmp_path / name), "--json", *options]
        assert main(arguments) == 0
        return tmp_path / name, json.loads(capsys.readouterr().out)

    return run


def played(path):
    now, messages = 0.0, []
    for message in mido.MidiFile(path):
        now += message.time
        if not message.is_meta:
            messages.append((now, message.hex()))
    return messages


def said(path):
    return [message for _, message in played(path)]


def times(path, start):
    return [seconds for seconds, message in played(path) if message.startswith(start)]


def test_a_gs_song_becomes_xg_and_keeps_its_tracks_tempo_and_text(convert):
    conductor = "00 FF 03 02 83 41 00 FF 51 03 0F 42 40 81 40 FF 05 02 6C 61"
    path, report = convert(smf(conductor, event(GS_RESET) + UKULELE + NOTES), "--to", "MU50")
    assert said(path)[0] == XG_ON
    assert said(path)[-7:-4] == ["B0 00 00", "B0 20 60", "C0 18"]
    first, second = times(path, "90")
    assert second - first == pytest.approx(2)
    name, tempo, lyric, _ = mido.MidiFile(path).tracks[0]
    assert (name.name, name.time, tempo.tempo, tempo.time) == ("\x83A", 0, 1_000_000, 0)
    assert (lyric.text, lyric.time / 96) == ("la", pytest.approx(second))
    assert (report["from"], report["to"], report["exact"]) == ("sc-55", "mu50", 6)
    assert "a reset's effects" in report["losses"][0]["reason"]
    assert report["lead_in_s"] == pytest.approx(first) == pytest.approx(0.25)


def test_room_after_a_reset_comes_from_a_rest_where_there_is_one(convert):
    path, report = convert(smf(event(GS_RESET) + UKULELE + "30" + NOTES[2:]), "--to", "xg")
    assert played(path)[1][0] >= 0.05
    assert (times(path, "90"), report["lead_in_s"]) == (pytest.approx([0.25, 1.25]), 0)


def test_delayed_messages_keep_their_order_across_tracks(convert):
    song = smf(event(GS_RESET), "02 C0 02 60 90 3C 40", "01 C0 01")
    assert said(convert(song, "--to", "sc-88")[0])[1:3] == ["C0 01", "C0 02"]


def test_a_reset_within_the_music_moves_earlier_and_the_notes_stay(convert):
    path, _ = convert(smf(NOTES + event(GS_RESET, 0x60) + NOTES), "--to", "xg")
    assert times(path, "90") == pytest.approx([0, 1, 2, 3])
    (reset,) = times(path, XG_ON)
    assert 1.5 <= reset <= 1.95
    assert all(not reset < seconds < reset + 0.05 for seconds, _ in played(path))


def test_a_reset_with_no_room_is_reported(convert):
    path, report = convert(smf(NOTES + event(GS_RESET) + NOTES), "--to", "sc-88")
    assert times(path, "90") == [0, 1, 1.5, 2.5]
    assert "too little time" in report["warnings"][0]


EVENTS = [GS_RESET, GM_ON, "90 3C 40", "80 3C 00", "B0 0B 20", "C0 05", "FF 51 01 00 00"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.tuples(st.integers(0, 60), st.sampled_from(EVENTS))), min_size=1))
def test_making_room_keeps_the_order_of_messages_and_the_times_between_notes(tracks):
    song = Song([[(tick, bytes.fromhex(m)) for tick, m in sorted(track)] for track in tracks], 96)
    result, report = converted(song, "sc-88", "sc-88")
    assert [m for _, _, m in result.messages()] == [m for _, _, m in song.messages()]
    assert note_times(result) == pytest.approx([s + report.lead_in_s for s in note_times(song)])


def test_a_family_song_with_no_reset_gains_one_but_a_plain_one_does_not(convert):
    path, report = convert(smf(event(GS_PART_1_DRUMS) + NOTES), "--to", "xg")
    assert (said(path)[0], report["adds_reset"]) == (XG_ON, True)
    path, report = convert(smf(NOTES), "--to", "xg")
    assert (len(said(path)), report["adds_reset"]) == (4, False)


def test_losses_are_named_and_counted(convert, tmp_path):
    dog = "00 C9 38 00 99 4C 40 10 99 4C 00 10 99 4C 40"
    saved = tmp_path / "report.json"
    _, report = convert(smf(event(GS_RESET) + dog), "--to", "gm", "--report", str(saved))
    assert json.loads(saved.read_text()) == report
    loss = report["losses"][0]
    assert (loss["outcome"], loss["count"]) == ("dropped", 2) and "Dog" in loss["reason"]
    assert (report["notes_read"], report["notes_written"], report["dropped"]) == (2, 0, 2)


def test_losses_are_in_the_words_of_the_songs_family(convert):
    song = smf(event(XG_ON) + event("F0 43 10 4C 02 01 40 49 00 F7") + NOTES)
    assert "variation" in convert(song, "--to", "gm2")[1]["losses"][0]["reason"]


def test_a_value_that_only_a_second_port_could_take_is_no_error(convert):
    song = smf(event(XG_ON) + event("F0 43 10 4C 08 17 68 14 F7") + "00 90 3C 64")
    assert said(convert(song, "--to", "sc-88")[0])[-1] == "90 3C 64"


def test_a_faulty_message_on_a_module_that_two_ports_share_is_only_reported(convert):
    song = smf(event("F0 7F 7F 04 05 01 01 01 01 02 00 40 F7") + NOTES, "00 FF 21 01 01" + NOTES)
    report = convert(song, "--from", "sh3", "--to", "sc-88pro")[1]
    assert report["faults"] and not report["warnings"]


def test_a_song_with_both_resets_is_read_as_the_targets_family(convert):
    drums = event("F0 41 10 42 12 40 1A 15 02 0F F7") + "00 BA 00 00 00 CA 19 00 9A 24 64"
    song = smf(event(GS_RESET) + event(XG_ON) + drums)
    assert said(convert(song, "--to", "sc-55")[0])[1:] == [
        "F0 41 10 42 12 40 1A 15 02 0F F7", "BA 00 00", "CA 19", "9A 24 64",
    ]  # fmt: skip


def test_a_wrong_checksum_is_repaired_and_reported(convert):
    path, report = convert(smf(event(GS_RESET.replace("41 F7", "40 F7"))), "--to", "sc-88")
    assert said(path) == [GS_RESET]
    assert "checksum" in report["faults"][0]["fault"]


def test_a_voice_that_the_detected_model_lacks_is_selected_again(convert):
    mandolin_2 = smf(event(GS_RESET) + "00 B0 00 11 00 B0 20 03 00 C0 19" + NOTES)
    assert said(convert(mandolin_2, "--to", "sc-88")[0])[1:4] == ["B0 00 10", "B0 20 02", "C0 19"]
    assert len(said(convert(mandolin_2, "--to", "sc-88", "--from", "sc-88")[0])) == 8


def test_another_makers_sysex_passes_but_a_third_familys_does_not(convert):
    korg = "F0 42 30 34 00 F7"
    path, _ = convert(smf(event(korg) + event(XG_ON)), "--from", "gs", "--to", "gm")
    assert said(path) == [korg]


def test_stray_sysex_does_not_ride_along_with_the_targets_own(convert):
    song = smf(event(XG_ON) + event(GS_PART_3_REVERB) + event(GS_RESET))
    assert GS_PART_3_REVERB not in said(convert(song, "--to", "mu100")[0])


def test_a_second_port_gets_its_own_reset_in_its_own_track(convert):
    song = smf(event(GS_RESET) + NOTES, "00 FF 21 01 01" + NOTES)
    tracks = mido.MidiFile(convert(song, "--to", "mu50")[0]).tracks
    assert [sum(m.type == "sysex" and m.hex() == XG_ON for m in track) for track in tracks] == [
        1,
        1,
    ]
    assert tracks[1][0].type == "midi_port"


def test_a_dump_becomes_a_dump_of_sysex_alone(convert):
    path, _ = convert(f"{GS_PART_3_REVERB}\r\n".encode("utf-16"), "--to", "xg", name="OUT.SYX")
    assert path.read_bytes() == bytes.fromhex("F0 43 10 4C 08 02 13 40 F7")


def test_a_song_saved_as_a_dump_loses_its_performance_and_says_so(convert):
    path, report = convert(smf(event(GM_ON) + NOTES), "--to", "gm", name="out.syx")
    assert (path.read_bytes(), report["dropped"]) == (bytes.fromhex(GM_ON), 4)


def test_raw_mends_the_file_and_leaves_the_messages(convert):
    path, report = convert(smf(event(GS_RESET) + UKULELE)[:-2], "--to", "raw")
    assert said(path) == [GS_RESET, "B0 00 08", "C0 18"]
    assert report["warnings"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("in.mid out.mid --to mu5o", 2, "did you mean 'mu50'"),
        ("in.mid out.mid --to auto", 2, "needs a model"),
        ("in.mid in.mid --to xg", 2, "both IN and OUT"),
        ("in.mid out.mid --to xg --report out.mid", 2, "both OUT and --report"),
        ("in.mid out.mid --to xg --report no/r.json", 1, "no folder"),
        ("in.mid . --to xg", 2, "is a folder"),
        ("absent.mid out.mid --to xg", 1, "absent.mid"),
        ("out.mid new.mid --to xg", 1, "not a MIDI file"),
    ],
)
def test_a_failure_is_one_line_and_touches_no_file(
    tmp_path, monkeypatch, capsys, arguments, status, words
):
    monkeypatch.chdir(tmp_path)
    files = {"in.mid": smf(NOTES), "out.mid": b"earlier work"}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    assert main(["convert", *arguments.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files
