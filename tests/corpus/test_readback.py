"""What is called exact reads back, on songs that are made here; and the check itself can fail."""

from dataclasses import replace
from itertools import cycle
from random import Random

import pytest

from midirouter.midi._song import Song
from midirouter.offline._converter import Converter
from midirouter.offline._explanation import explain_song
from midirouter.offline._song_conversion import Conversion
from tests.support import made_songs
from tests.support.listener import FAMILIES
from tests.support.made_songs import GS_RESET, NOTES, XG_ON, gs, song_of, xg
from tests.support.readback import check, read_back

TARGETS = ("gm2", "sc-88pro", "mu100", "mr-rack", "sh3", "gm", "sc-55", "mu50", "mt-32")


@pytest.mark.parametrize("source", ["gm2", "sc-88pro", "mu100"])
def test_every_setting_and_effect_reads_back_on_some_target(source):
    songs = (*made_songs.parameter_songs(source), *made_songs.effect_songs(source))
    checked, broken = 0, {}
    for song, target in zip(songs, cycle(name for name in TARGETS if name != source)):
        findings = read_back(song, target, source)
        checked += findings.checked
        broken |= {(target, kind): example for kind, example in findings.broken.items()}
    assert not broken and checked > 10


def test_a_long_echo_is_kept_or_reported_on_a_piano():
    echo = (xg("02 01 40 07 00"), xg("02 01 5B 00"), xg("02 01 42 27 08"))
    findings = read_back(song_of(XG_ON, *echo, *NOTES), "sh3")
    assert not findings.broken and findings.checked


@pytest.mark.parametrize(
    ("setting", "written", "forged", "kind"),
    [
        (["B0 07 20"], "B0 07 20", "B0 07 22", "volume"),
        (["B0 0B 20"], "B0 0B 20", "B0 0B 21", "controller 11"),
        (["E0 00 50"], "E0 00 50", "E0 00 48", "bend"),
        (["C0 18"], "C0 18", "C0 19", "voice"),
        ([], "90 3C 64", "90 3D 64", "note: pitch"),
        ([], "99 26 64", "99 24 64", "note: another drum"),
        (["B9 63 1C", "B9 62 26", "B9 06 10"], "B9 06 10", "B9 06 20", "drum pan"),
        ([gs("40 01 34 7F")], xg("02 01 02")[:-3], xg("02 01 02 01"), "reverb reverb.time_s"),
        ([gs("40 11 19 20"), "F0 7D 01 F7"], "F0 7D", "F0 7D 02 F7", "SysEx that did not arrive"),
        ([], "80 3C 00", xg("00 00 04 7F" + " 00" * 2000), "late note"),
    ],
)
def test_the_check_notices_bytes_that_differ_from_the_verdict(setting, written, forged, kind):
    conversion = Conversion(song_of(GS_RESET, *setting, *NOTES), "mu100")
    assert not check(conversion, conversion.result, "mu100").broken
    old, new = bytes.fromhex(written), bytes.fromhex(forged)
    track = [(tick, new if m.startswith(old) else m) for tick, m in conversion.result.tracks[0]]
    assert kind in check(conversion, replace(conversion.result, tracks=[track]), "mu100").broken


def test_the_check_notices_a_reset_that_leaves_another_reverb():
    conversion = Conversion(song_of(GS_RESET, *NOTES), "sc-88")
    first, *rest = conversion.result.tracks[0]
    track = [first, (200, bytes.fromhex(gs("40 01 30 00"))), *rest]
    assert (
        "reverb type"
        in check(conversion, replace(conversion.result, tracks=[track]), "sc-88").broken
    )


def _noise(random):
    def byte(*likely):
        return random.choice((*likely, random.randrange(128)))

    data = " ".join(f"{byte(0, 1, 64, 127):02X}" for _ in range(random.choice((1, 1, 1, 2, 4))))
    match random.randrange(5):
        case 0:
            return xg(
                f"{byte(8, 8, 8, 2, 3, 10, 48):02X} {byte(0, 1, 23, 63):02X} {byte():02X} {data}"
            )
        case 1:
            return gs(f"{byte(64, 64, 65, 80):02X} {byte(1, 3, 17, 65):02X} {byte():02X} {data}")
        case 2:
            return f"B{byte(0, 9) % 16:X} {byte(0, 32, 6, 98, 99, 100, 101):02X} {byte(0, 127):02X}"
        case 3:
            return f"C{byte(0, 9) % 16:X} {byte(0):02X}"
    return f"9{byte(0, 9) % 16:X} {byte(36):02X} {byte(0):02X}"


def noisy_song(seed):
    random = Random(seed)
    tracks = [[(0, bytes.fromhex(random.choice((GS_RESET, XG_ON, made_songs.GM2_ON))))]]
    for port in range(random.choice((1, 1, 2, 4))):
        steps = [(random.randrange(500), bytes.fromhex(_noise(random))) for _ in range(60)]
        tracks.append([(0, bytes([0xFF, 0x21, port])), *sorted(steps)])
    return Song(tracks)


@pytest.mark.parametrize(("seed", "target"), list(enumerate(FAMILIES)))
def test_no_song_makes_a_translation_fail(seed, target):
    song = noisy_song(seed)
    assert not [w for w in Conversion(song, target).report.warnings if "internal error" in w]
    assert all(line.words for line in explain_song(song, "auto"))


def test_a_kit_that_was_chosen_before_the_family_was_known_is_chosen_again():
    second = song_of("FF 21 01", "C9 39", gs("40 41 31 40"), "99 24 30").tracks
    assert not read_back(Song([*song_of(made_songs.GM2_ON, *NOTES).tracks, *second]), "ta3").broken


def test_a_translation_that_fails_costs_one_message(monkeypatch):
    convert = Converter.convert

    def failing(self, message, port=0):
        if message[0] == 0xC0:
            self.written = []
            raise KeyError("slot")
        return convert(self, message, port)

    monkeypatch.setattr(Converter, "convert", failing)
    report = Conversion(song_of(GS_RESET, "C0 01", *NOTES), "xg").report
    assert report.notes_written == 2 and report.warnings == [
        "internal error at C0 01: KeyError('slot')"
    ]
