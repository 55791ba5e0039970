"""A burst of patches in a file becomes few messages, which leave the module as the many would."""

import random

import pytest

from midirouter.midi._song_file import read_song
from midirouter.offline._song_conversion import convert_song
from midirouter_mt32._bursts import gathered
from tests.mt32.rig import DATA, RESET, dt1, read, receiver
from tests.support.shared import needs_shared


def after_gathering(texts):
    return [m.hex(" ").upper() for m in gathered([bytes.fromhex(text) for text in texts]) if m]


def test_neighbours_join_across_the_program_changes_of_other_patches():
    blank = "03 3F 18 32 02 00 01"
    burst = [dt1(f"05 00 00 {blank}"), dt1("05 00 00 00 27"), "C1 00", dt1(f"05 00 08 {blank}")]
    assert after_gathering(burst) == [dt1(f"05 00 00 00 27 18 32 02 00 01 00 {blank}"), "C1 00"]


def random_message(chance):
    patch, offset = chance.randrange(4), chance.randrange(7)
    data = bytes(chance.randrange(2) for _ in range(chance.randint(1, 16))).hex()
    write = dt1(f"05 00 {patch * 8 + offset:02X} {data}")
    others = [RESET, dt1("08 00 00 41"), dt1(f"40 01 00 {patch:02X}"), f"C1 {patch:02X}"]
    return chance.choice([write] * 6 + others + [f"C2 {patch:02X}"] * 2)


def loaded_and_kept(texts):
    module, loaded = receiver(model="mt-32"), []
    for text in texts:
        module.receive(bytes.fromhex(text))
        if text[0] == "C":
            loaded.append(read(module, "03 00 00", 32))
    kept = read(module, "05 00 00", 64)
    return loaded, [kept[at : at + 7] for at in range(0, 64, 8)]


def test_each_program_change_loads_what_it_would_have():
    chance, saved = random.Random(32), 0
    for _ in range(40):
        burst = [random_message(chance) for _ in range(14)]
        fewer = after_gathering(burst)
        saved += len(burst) - len(fewer)
        assert loaded_and_kept(fewer) == loaded_and_kept(burst)
    assert saved > 40


@needs_shared
@pytest.mark.parametrize("name", ["MM2_DotT.mid", "TSoMI2_MI_1.mid"])
def test_a_games_uploads_go_into_the_gaps_between_its_notes(name):
    report = convert_song(read_song(DATA / "songs" / name), "mt-32")[1]
    assert report.latest_note_s < 0.03
