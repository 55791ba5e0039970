"""Failover, replay, answers, ceilings and plugins that fail."""

import sys

import pytest
from structlog.testing import capture_logs

import midirouter_gm
from midirouter.api import Model, PartParameter, Receiver, Reset, Sender, Voice, hookimpl
from midirouter.dialect._registry import Registry
from midirouter.neutral._player import SongFont
from midirouter_gm._voices import voice_list
from tests.support.rig import GM2_ON, GM_ON, GS_RESET, XG_ON, Rig, devices, gs, route, xg

UKULELE = "B0 00 08 C0 18"
IDENTITY = "F0 7E 7F 06 01 F7"


def test_the_synth_takes_over_in_the_same_state(tmp_path):
    rig = Rig(tmp_path, devices(a="gs", b="mu50") + route())
    rig.play(f"{GS_RESET} {UKULELE} B0 07 21 0B 30")
    assert not rig.players
    rig.unplug("b")
    rig.feed("90 3C 40")
    heard = rig.players["b"].events
    assert isinstance(heard[0], Reset)
    assert [e.sound.address for e in heard if isinstance(e, Voice)][-1] == (0, 96, 24)
    assert PartParameter(0, "volume", 0x21) in heard
    assert heard[-2:] == [b"\xb0\x0b\x30", b"\x90\x3c\x40"]


def test_a_module_that_comes_late_is_brought_up_to_date(tmp_path):
    rig = Rig(tmp_path, devices(a="gs", b="mu50") + route(), absent="b")
    rig.feed(f"{GS_RESET} {UKULELE} B0 07 10 07 21 {gs('40 01 30 05')}")
    rig.plug("b")
    out = rig.take()
    assert out[0] == XG_ON
    assert rig.pauses["b"][0] >= 0.05
    assert "B0 00 00 B0 20 60 C0 18" in " ".join(out)
    assert xg("02 01 00 04 00") in out  # Plate.
    assert "B0 07 21" in out
    assert "B0 07 10" not in out
    assert isinstance(rig.players["b"].events[-1], Reset)


def test_a_replay_leaves_the_parameter_number_selected(tmp_path):
    rig = Rig(tmp_path, devices(a="xg", b="xg") + route(), absent="b")
    rig.feed("B0 65 00 64 00 06 0C 64 02")
    rig.plug("b")
    assert rig.play("B0 06 42")[-3:] == ["B0 65 00", "B0 64 02", "B0 06 42"]


def test_a_module_that_was_sent_nothing_is_left_alone(tmp_path):
    assert Rig(tmp_path, devices(a="gs", b="mu50") + route()).take() == []


def test_an_unknown_instrument_gets_no_guessed_reset(tmp_path):
    rig = Rig(tmp_path, devices(a="raw", b="raw") + route(), absent="b")
    rig.feed("B0 00 33 C0 05 B0 07 10 07 20")
    rig.plug("b")
    assert rig.take() == ["B0 00 33", "C0 05", "B0 07 20"]


def test_a_scenes_sysex_reaches_a_module_that_was_absent_when_it_began(tmp_path):
    scenes = '[scene.x]\n[scene.y]\nsend = [{ to = "b", hex = "F0 7D 05 F7" }]\n'
    rig = Rig(tmp_path, devices(a="gs", b="mu50") + route() + scenes, absent="b")
    rig.router.switch_scene("y")
    rig.plug("b")
    assert rig.take() == ["F0 7D 05 F7"]


def test_fallback_off_is_silent(tmp_path):
    rig = Rig(tmp_path, devices(a="gs", b='xg\nfallback = "off"') + route(), absent="b")
    rig.feed("90 3C 40")
    assert not rig.players


def test_parts_that_a_piano_cannot_voice_go_to_the_synth(tmp_path):
    rig = Rig(tmp_path, devices(a="gm", b='sc3\nfallback = "unsupported"') + route())
    rig.play(f"{GM_ON} C1 38")
    assert rig.play("90 3C 40") == ["90 3C 40"]
    assert not rig.players
    assert rig.play("91 3E 40 99 24 40 81 3E 00") == []
    heard = rig.players["b"].events
    assert [e.sound.program for e in heard if isinstance(e, Voice) and e.part == 1] == [0x38]
    assert heard[-3:] == [b"\x91\x3e\x40", b"\x99\x24\x40", b"\x81\x3e\x00"]


def test_the_volume_ceiling_outlasts_resets(tmp_path):
    rig = Rig(tmp_path, devices(a="xg", b="xg\nmax_volume = 80") + route())
    ceiling = xg("00 00 04 50")
    assert rig.take() == [ceiling]
    assert rig.play(XG_ON) == [XG_ON, ceiling]
    assert rig.play(xg("00 00 04 7F")) == [ceiling]
    assert rig.play(xg("00 00 04 20")) == [xg("00 00 04 20")]


def test_the_ceiling_of_a_module_with_no_master_volume(tmp_path):
    rig = Rig(tmp_path, devices(a="gm", b="gm\nmax_volume = 64") + route())
    rig.take()
    assert rig.play("B0 07 7F") == ["B0 07 40"]
    assert "B0 07 32" in rig.play(GM_ON)


def test_pacing_can_be_set(tmp_path):
    rig = Rig(tmp_path, devices(a="xg", b="xg\nreset_wait_ms = 300\npacket_gap_ms = 7") + route())
    rig.feed(f"{XG_ON} {xg('00 00 04 20')} B0 01 01")
    assert rig.pauses["b"] == [0.3, 0.007, 0.0]


def test_output_carries_the_targets_device_id(tmp_path):
    rig = Rig(tmp_path, devices(a="gs", b="gs\ndevice_id = 17") + route())
    assert rig.play(GS_RESET) == ["F0 41 11 42 12 40 00 7F 00 41 F7"]


@pytest.mark.parametrize(("keys", "out"), [("", [GS_RESET]), ('bad_checksums = "drop"', [])])
def test_a_wrong_checksum(tmp_path, keys, out):
    rig = Rig(tmp_path, devices(a=f"gs\n{keys}", b="gs") + route())
    assert rig.play("F0 41 10 42 12 40 00 7F 00 00 F7") == out
    assert rig.router.sources["a"].faults == 1


def test_an_emulated_device_answers_only_the_asker(tmp_path):
    config = devices(a="auto", c="auto") + '[device.b]\nmodel = "mu50"\n'
    rig = Rig(tmp_path, config + route() + route(source="c"))
    assert rig.play(IDENTITY, target="a") == ["F0 7E 7F 06 02 43 00 41 46 01 00 00 00 01 F7"]
    assert rig.take("c") == []


@pytest.mark.parametrize("way_back", ["", route(source="b", target="a")])
def test_a_real_answer_goes_back_once(tmp_path, way_back):
    rig = Rig(tmp_path, devices(a="auto", b="mu50") + route() + way_back)
    assert rig.play("F0 43 30 4C 08 00 0B F7") == ["F0 43 30 4C 08 00 0B F7"]
    assert rig.play(xg("08 00 0B 64"), "b", "a") == [xg("08 00 0B 64")]


def test_an_answer_long_after_the_question_is_no_answer(tmp_path):
    rig = Rig(tmp_path, devices(a="auto", b="mu50") + route())
    rig.play(IDENTITY)
    rig.now = 60
    assert rig.play(xg("08 00 0B 64"), "b", "a") == []


@pytest.mark.parametrize(
    ("played", "model"),
    [
        ("90 3C 40 C0 05", "gm2"),
        (GM_ON, "gm"),
        (f"{GM_ON} {XG_ON}", "mu100"),
        (f"{XG_ON} {GS_RESET}", "sc-88"),
        (f"{GS_RESET} {xg('08 00 0B 10')}", "sc-88"),
        (f"{GS_RESET} {GM2_ON}", "gm2"),
        (f"{GM_ON} {gs('40 01 30 02')}", "sc-88"),
        (UKULELE, "sc-88"),
        ("B0 00 00 20 60 C0 18", "mu100"),
        ("B0 00 79 20 01 C0 18", "gm2"),
    ],
)
def test_auto_follows_the_stream(tmp_path, played, model):
    rig = Rig(tmp_path, devices(a="auto", b="raw") + route())
    rig.feed(played)
    assert rig.router.sources["a"].reading.first.receiver.model.name == model


class _Faulty(Receiver):
    voices = voice_list("gm")

    def receive_program(self, part, program):
        raise RuntimeError("a fault in the plugin")


@hookimpl
def midirouter_models():
    yield Model(name="faulty", description="", dialect="x", receiver=_Faulty, sender=Sender)


@pytest.mark.parametrize("models", [{"a": "faulty", "b": "gm"}, {"a": "gm", "b": "faulty"}])
def test_a_plugin_that_raises_is_named_and_routes_carry_on(tmp_path, models):
    registry = Registry([("gm", midirouter_gm), ("shaky", sys.modules[__name__])])
    rig = Rig(tmp_path, devices(**models, c="raw") + route() + route(target="c"), registry)
    with capture_logs() as logs:
        assert rig.play("C0 05 90 3C 40")[-1] == "90 3C 40"
    assert rig.take("c") == ["C0 05", "90 3C 40"]
    assert [(record["event"], record["plugin"]) for record in logs] == [("plugin failed", "shaky")]


def test_a_loss_is_told_in_the_sources_own_words(tmp_path):
    rig = Rig(tmp_path, devices(a="sc-88pro", b="gm") + route())
    rig.feed(f"{GS_RESET} {gs('40 03 00 01 10')} {gs('40 41 22 01')}")
    reasons = " ".join(loss.reason for loss in rig.router.targets["b"].translator.losses)
    assert ("EFX" in reasons, "insert1" in reasons) == (True, False)


def test_a_synth_on_standby_is_told_the_voices_and_nothing_else(tmp_path):
    rig = Rig(tmp_path, devices(a="gm", b="gm") + route())
    rig.router.targets["b"].speakers()[0].stand_by()
    told = rig.players["b"].events
    told.clear()
    assert rig.play("C2 18 B2 07 10 92 3C 40")[-1] == "92 3C 40"
    assert [(voice.part, voice.sound.program) for voice in told] == [(2, 0x18)]


def test_a_song_gets_its_font_back_when_a_later_one_ends(tmp_path):
    rig = Rig(tmp_path, devices(a="gm", b="gm") + route(), absent=["b"])
    told = []
    rig.players["b"].use_font = told.append
    speaker = rig.router.targets["b"].speakers()[0]
    first, second = SongFont(tmp_path, "first"), SongFont(tmp_path, "second")
    speaker.add_font(first)
    rig.feed("90 3C 40")
    speaker.add_font(second)
    speaker.remove_font(second)
    speaker.remove_font(first)
    assert told == [first, second, first, SongFont()]
