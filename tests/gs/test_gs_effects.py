"""GS effects in physical units."""

import re

import pytest

from midirouter.api import BEND_SOURCE, PRESSURE_SOURCE, PartParameter
from midirouter.neutral._blocks import block_parameter
from midirouter_gs._effects import definitions
from tests.gs.rig import GM2_ON, ask, dt1, hear, receiver
from tests.support.shared import SHARED, needs_shared


def values(device, slot):
    return device.state.effect(slot).values


def efx(number, model="gs-piano", **settings):
    edits = [dt1(f"40 03 {int(name[1:]) + 2:02X} {raw:02X}") for name, raw in settings.items()]
    return receiver(model, dt1(f"40 03 00 {number}"), *edits)


def document():
    return (SHARED / "specs" / "roland-gs.txt").read_text()


def test_every_setting_is_a_blocks_parameter_and_within_its_range():
    for kind in definitions():
        blocks = {*kind.effect().blocks, "out"}
        rows = [row for control in kind.controls.values() for row in control.rows]
        assert {name.partition(".")[0] for name in kind.effect().values} <= blocks, kind.name
        for row in rows:
            known = block_parameter(row.name)
            for raw in (row.low, row.high):
                assert known.low - 1e-9 <= row.decode(raw) <= known.high + 1e-9, (kind.name, row)


def test_a_macro_sets_its_parameters_and_a_character_does_not():
    device = receiver("sc-88", dt1("40 01 33 7F"), dt1("40 01 30 03"))
    assert ask(device, "40 01 30 00 00 05") == "03 03 04 40 48"
    hear(device, dt1("40 01 35 28"), dt1("40 01 31 06"))
    assert ask(device, "40 01 30 00 00 06") == "03 06 04 40 48 28"
    assert device.state.effect("reverb").chain == "delay"
    assert values(device, "reverb")["delay.feedback"] > 0.2


@needs_shared
@pytest.mark.parametrize(
    ("table", "address", "columns"),
    [
        ("reverb", "30", "character pre_lpf level time delay_feedback"),
        ("chorus", "38", "pre_lpf level feedback delay rate depth send_reverb"),
        (
            "delay",
            "50",
            "pre_lpf time_center ratio_left ratio_right level_center level_left level_right level"
            " feedback send_reverb",
        ),
    ],
)
def test_macros_match_the_published_presets(table, address, columns):
    heading, *lines = (SHARED / "tables" / f"gs_{table}_macros.tsv").read_text().splitlines()
    for line in lines:
        row = dict(zip(heading.split("\t"), line.split("\t"), strict=False))
        preset = bytes(int(row[name]) for name in ("macro", *columns.split()))
        device = receiver("sc-88", dt1(f"40 01 {address} {preset[0]:02X}"))
        assert ask(device, f"40 01 {address} 00 00 {len(preset):02X}") == preset.hex(" ").upper()


def test_the_delays_side_taps_follow_its_centre():
    device = receiver("sc-88", dt1("40 01 50 04"))
    taps = [f"delay.{side}_s" for side in ("centre", "left", "right")]
    assert [values(device, "aux")[tap] for tap in taps] == pytest.approx([0.5, 0.25, 0.5])
    hear(device, dt1("40 01 52 50"))
    assert [values(device, "aux")[tap] for tap in taps] == pytest.approx([0.1, 0.05, 0.1])


def test_eq():
    device = receiver("sc-88", dt1("40 02 00 01 4C 01 34"))
    assert values(device, "eq") == {
        "eq.low_hz": 400, "eq.low_db": 12, "eq.high_hz": 6000, "eq.high_db": -12,
    }  # fmt: skip


def test_gm2_effect_messages_reach_the_macros():
    device = receiver("gs-piano", GM2_ON)
    hear(
        device,
        *(f"F0 7F 7F 04 05 01 01 01 01 {data} F7" for data in ("01 00 08", "02 00 05 01 20")),
    )
    assert (ask(device, "40 01 30 00 00 01"), ask(device, "40 01 38 00 00 01")) == ("05", "05")
    assert ask(device, "40 01 3D 00 00 01") == "20"


@pytest.mark.parametrize(
    ("number", "setting", "raw", "name", "value"),
    [
        ("01 00", "p2", 0x31, "eq.low_db", -15),
        ("01 00", "p5", 0x7F, "eq.mid_hz", 6300),
        ("01 00", "p9", 4, "eq.mid2_q", 9),
        ("01 10", "p20", 0, "out.level", 0),
        ("01 22", "p11", 0x40, "rotary.speed", 1),
        ("01 23", "p6", 0x68, "flanger.feedback", 0.8),
        ("01 23", "p7", 0x5A, "flanger.phase_deg", 180),
        ("01 25", "p2", 0x7D, "tremolo.rate_hz", 10),
        ("01 25", "p2", 0x13, "tremolo.rate_hz", 1),
        ("01 50", "p8", 0x58, "delay.damping_hz", 4000),
        ("01 50", "p8", 0x7F, "delay.damping_hz", 20000),
        ("01 60", "p5", 0x28, "pitch.semitones2", -24),
        ("02 05", "p6", 0x6F, "delay.left_s", 0.26),
        ("03 00", "p6", 0x4F, "eq.mid_db", 15),
        ("11 01", "p18", 0, "delay.pan", 0),
    ],
)
def test_efx_parameters(number, setting, raw, name, value):
    assert values(efx(number, **{setting: raw}), "insert1")[name] == pytest.approx(value)


@needs_shared
@pytest.mark.parametrize(
    ("title", "number", "name"),
    [
        ("Pre Delay Table", "01 40", "ensemble.delay_s"),
        ("Long Delay Table", "01 52", "delay.centre_s"),
        ("Stereo Delay Table", "01 50", "delay.left_s"),
    ],
)
def test_efx_times_match_the_documents_tables(title, number, name):
    text = document().split(title)[1].split("\n\n")[1]
    table = {int(raw, 16): float(ms) for raw, ms in re.findall(r"(\w\w)H\t([\d.]+)", text)}
    assert len(table) > 110
    device = efx(number)
    for raw in table:
        (event,) = hear(device, dt1(f"40 03 03 {raw:02X}"))
        assert (event.name, event.value * 1000) == (name, pytest.approx(table[raw])), raw


@needs_shared
def test_every_efx_type_has_the_documents_parameters_and_defaults():
    text = document().split("●EFX Parameter Map")[1].split("Pre Delay Table")[0]
    types = re.findall(r"●(\w\w)H, (\w\w)H: .*\n([^●]*)", text)
    assert len(types) == 54
    for msb, lsb, body in types:
        rows = re.findall(r"(?m)^(\d+)\t.*?\t\w\w - \w\w[\t ](\w\w)", body)
        numbers = [int(number) for number, _ in rows]
        if numbers[4:7] == [9, 10, 11] and numbers[7] == 8:
            numbers[4:7] = 5, 6, 7
        device = efx(f"{msb} {lsb}")
        held = ask(device, "40 03 03 00 00 14").split()
        assert [held[n - 1] for n in numbers] == [default.upper() for _, default in rows], body
        controls = device.effects["insert1"].definition.controls
        assert all(controls[number].rows for number in numbers)


def test_the_sc_88pro_has_its_own_delay_table():
    assert values(efx("01 50", "sc-88pro", p1=0x70), "insert1")["delay.left_s"] == 0.26


def test_a_new_type_restores_the_sends():
    for model, sends in (("gs-piano", "00 00"), ("sc-88pro", "28 00")):
        device = receiver(model, dt1("40 03 17 7F 7F"), dt1("40 03 00 01 10"))
        assert ask(device, "40 03 17 00 00 02") == sends


def test_control_sources():
    piano = efx("01 21")
    hear(piano, dt1("40 03 1B 71 00 72 7F"))
    names = [f"control{n}_{what}" for n in (1, 2) for what in ("source", "depth")]
    assert [piano.state.slot("insert1", n) for n in names] == [PRESSURE_SOURCE, -1, BEND_SOURCE, 1]
    swept = [each.name for each in piano.state.effect("insert1").controlled]
    assert swept == ["wah.frequency_hz", "wah.rate_hz"]


def test_a_part_of_the_piano_is_in_efx_while_the_types_match():
    device = efx("01 10")
    assert hear(device, dt1("40 42 23 01 10")) == [PartParameter(1, "insert1", 1)]
    assert hear(device, dt1("40 43 23 01 11")) == [PartParameter(2, "insert1", 0)]
    moved = hear(device, dt1("40 03 00 01 11"))[1:]
    assert moved == [PartParameter(1, "insert1", 0), PartParameter(2, "insert1", 1)]


@pytest.mark.parametrize(
    ("number", "blocks"),
    [("01 44", ("chorus", "eq")), ("01 58", ("reflections", "eq")), ("7F 7F", ())],
)
def test_later_types_are_heard_as_a_relative(number, blocks):
    device = efx(number, "sc-88", p1=5)
    assert device.state.effect("insert1").blocks == blocks
    assert ask(efx(number, "sc-88pro", p1=5), "40 03 00 00 00 04") == f"{number} 05"


@pytest.mark.parametrize("asked", ["40 03 00 00 00 04", "40 01 50 00 00 01", "50 11 19 00 00 01"])
def test_an_sc_55_does_not_answer_for_efx_the_delay_or_a_second_port(asked):
    assert ask(efx("01 10", "sc-88pro"), asked) and not ask(efx("01 10", "sc-55"), asked)
