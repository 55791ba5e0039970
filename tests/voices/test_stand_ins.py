"""What plays where a target lacks a sound. Slots and names are those of the makers' lists."""

import pytest

from midirouter.dialect._decoder import open_decoder
from midirouter.dialect._drum_map import nearest_key
from midirouter.dialect._outcome import Fidelity
from midirouter.dialect._registry import installed
from midirouter.neutral._events import Request
from tests.support.corpus import converted
from tests.support.made_songs import song_of
from tests.support.rig import GS_RESET, XG_ON, gs
from tests.voices.heard import Heard, hits, messages, select
from tests.voices.lists import MODELS, voices

NOTE = hits(60, channel=0)


def receiver(model, *texts):
    module = open_decoder(installed(), model).receiver
    for message in messages(*texts):
        module.receive(message)
    return module


@pytest.mark.parametrize(
    ("slot", "on_xg", "on_gm"),
    [
        ((10, 3, 124), "Shower", "Seashore"),  # Phono Noise
        ((16, 3, 126), "VoiceOoh", "Voice Oohs"),  # Voice One
        ((32, 3, 115), "Punch", "Gunshot"),  # 909 HandClap
        ((11, 3, 124), "SineLead", "Lead 1 (square)"),  # MC-500 Beep
        ((9, 4, 108), "TaikoDrm", "Taiko Drum"),  # Bodhran, a variation of Kalimba
        ((22, 4, 125), "Train", "Helicopter"),  # SL 1, a steam engine
        ((18, 4, 125), "Bubble", "Seashore"),  # Soda
    ],
)
def test_a_voice_is_not_given_the_unrelated_capital_of_its_program(slot, on_xg, on_gm):
    sound = voices("sc-8850").find(slot, False)
    found = [voices(target).nearest(sound) for target in ("mu50", "gm")]
    assert [(each.name, same) for each, same in found] == [(on_xg, False), (on_gm, False)]


def test_only_telephones_ring_and_only_crowds_applaud():
    for model in ("sc-8850", "gs-piano", "mu2000", "gm2"):
        for sound in voices(model).sounds:
            program = voices("gm").nearest(sound)[0].program
            name = sound.name.lower()
            if program == 124 and not sound.kit:
                assert "phon" in name
                assert "phono" not in name
            if program == 126 and not sound.kit:
                assert "applaus" in name or "club" in name


@pytest.mark.parametrize(
    ("target", "names"), [("mu100", ["Kick", "Snare"]), ("sc-55", ["Kick 1", "Fat Snare"])]
)
def test_the_extra_kicks_and_snares_of_the_sc_88pro(tmp_path, target, names):
    assert Heard(tmp_path, target, GS_RESET, "B9 20 03 C9 00", hits(15, 97)).names == names


def test_one_snare_of_many_is_a_stand_in_unless_the_target_has_it_by_name():
    pro, later = (voices("sc-8850").find((0, number, 0), True) for number in (3, 4))
    standard = voices("mu100").find((127, 0, 0), True)
    assert [nearest_key(pro, note, standard) for note in (38, 123)] == [(38, True), (38, False)]
    assert nearest_key(later, 123, pro) == (123, True)
    assert nearest_key(standard, 31, pro) == (38, False)  # Not the Concert SD on key 24


def test_a_brush_tap_stays_soft(tmp_path):
    assert Heard(tmp_path, "sc-55", XG_ON, hits(25)).names == ["Cabasa"]


@pytest.mark.parametrize("target", ["sc-55", "sc-8850", "gm2", "mr-rack"])
def test_toms_never_become_timpani(tmp_path, target):
    names = Heard(tmp_path, target, XG_ON, "C9 30", hits(41, 43, 45, 47, 48, 50)).names
    assert len(names) == 6
    assert all(any(drum in name for drum in ("Surdo", "Conga", "Timbale")) for name in names)


@pytest.mark.parametrize("model", MODELS)
def test_a_drum_is_dropped_only_if_nothing_is_like_it(model):
    unlike_any_drum = {
        *("dog", "growl", "animal", "monster", "wind", "rain", "stream", "seashore", "cave"),
        *("crackle", "ghost", "car_engine", "car_pass", "train", "jet", "helicopter", "coaster"),
        *("starship", "submarine", "electronic_noise"),
    }
    poorest = voices("gm").sounds[0]
    for kit in voices(model).sounds:
        lost = {k.instrument for n, k in kit.keys.items() if not nearest_key(kit, n, poorest)}
        assert lost <= unlike_any_drum


@pytest.mark.parametrize("start", ["", XG_ON])
@pytest.mark.parametrize(("target", "kick"), [("sc-55", "Kick 1"), ("mu100", "Kick")])
def test_a_drum_board_plays_drums(tmp_path, start, target, kick):
    assert Heard(tmp_path, target, start, "B0 00 4F C0 00", hits(36, channel=0)).names == [kick]


@pytest.mark.parametrize(
    ("slot", "name"),
    [
        ((79, 0, 0), "STANDARD"),
        ((95, 1, 3), "STANDARD"),
        ((33, 1, 4), "Trumpet"),  # The VL board's Trumpet!
        ((33, 0, 32), "Fretless Bs."),
        ((36, 0, 40), "Synth Bass 1"),
        ((32, 0, 20), "Piano 1"),
        ((84, 0, 50), "Syn.Strings1"),
        ((97, 112, 65), "Alto Sax"),
        ((98, 0, 0), "Voice Oohs"),  # The singing board's first voice
        ((5, 0, 24), "Nylon-str.Gt"),  # No bank at all
    ],
)
def test_a_board_voice_has_a_stand_in_of_its_sort_and_is_never_exact(slot, name):
    sound = receiver("mu2000", select(*slot)).state.sound(0)
    found, same = voices("sc-55").nearest(sound)
    assert (found.name, same) == (name, False)
    assert not voices("mu2000").nearest(sound)[1]


def test_a_board_bank_reaches_a_module_that_is_named_as_the_source(tmp_path):
    assert Heard(tmp_path, "mu2000", "B0 00 4F C0 00", source="mu2000").sent == [
        "B0 00 4F",
        "C0 00",
    ]


def user_drums(number):
    """A dump in which key 2 is the TR-808 kit's cowbell, and no other key receives notes."""
    rows = {1: (127, 127, 90), 6: (0, 0, 0x11), 8: (2, 2, 2), 9: (0, 0, 25), 10: (0, 0, 56)}
    return [
        gs(f"29 {number}{row:X} 00 {bytes(data).hex(' ').upper()}") for row, data in rows.items()
    ]


@pytest.mark.parametrize("number", [0, 1])
def test_a_user_drum_set_by_bulk_dump(tmp_path, number):
    song = (GS_RESET, *user_drums(number), f"C9 4{number}")
    key = receiver("sc-88pro", *song).state.sound(9).keys[2]
    assert (key.name, key.level, key.rx_note_on, key.rx_note_off) == ("808cowbe", 90, 1, 1)
    assert Heard(tmp_path, "mu50", *song, hits(2)).names == ["Cowbell"]
    assert set(user_drums(number)) < set(Heard(tmp_path, "sc-8850", *song, source="sc-88").sent)


@pytest.mark.parametrize("setting", [user_drums(0)[0], gs("21 02 24 50"), gs("20 01 00 08")])
@pytest.mark.parametrize(
    ("target", "fidelity"),
    [("sc-55", Fidelity.DROPPED), ("sc-8850", Fidelity.EXACT)],
)
def test_user_memory_is_exact_only_on_a_model_that_has_it(setting, target, fidelity):
    result, report = converted(song_of(setting), target, "sc-88")
    assert report.messages == {fidelity: 1}
    is_sent = bytes.fromhex(setting) in [message for _, _, message in result.messages()]
    assert is_sent == (fidelity is not Fidelity.DROPPED)


def test_user_memory_passes_to_the_sources_own_model_whatever_that_has(tmp_path):
    assert Heard(tmp_path, "gs", *user_drums(0), source="gs").sent == user_drums(0)


def test_a_user_drum_set_is_dumped_on_request():
    module = receiver("sc-88pro", gs("21 12 01 55"))
    (request,) = module.receive(bytes.fromhex("F0 41 10 42 11 29 11 00 00 00 02 44 F7"))
    assert isinstance(request, Request)
    assert request.reply == (bytes.fromhex(gs("29 11 00 7F 55")),)


@pytest.mark.parametrize(
    ("source", "variation", "same"), [("sc-55", 3, True), ("sc-55", 97, False), ("sc-88", 3, False)]
)
@pytest.mark.parametrize("target", ["sc-88", "mu50"])
def test_only_the_sc_55s_own_fall_back_is_exact(source, variation, target, same):
    sound = receiver(source, select(variation, 0, 41)).state.sound(0)
    found, is_same = voices(target).nearest(sound)
    assert (found.name, is_same) == ("Viola", same)
