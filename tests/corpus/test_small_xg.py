"""`auto` translates an XG song for the MU50 and MU80. They lose nothing that they would play."""

import pytest

from midirouter.api import ReceiverOptions, Voice
from midirouter.dialect._registry import installed
from midirouter.midi._song_file import read_song
from midirouter.neutral._events import DrumParameter, EffectType, MasterParameter, PartParameter
from midirouter.neutral._parameters import INSERT_SLOTS
from tests.support.corpus import converted, sketch
from tests.support.shared import needs_shared, songs

pytestmark = needs_shared


def left_by(song, target):
    """The module after a song, but for a reset after its last note."""
    model = installed().models[target]
    module = model.receiver(model, ReceiverOptions(is_instrument=True))
    messages = [(m, port) for _, port, m in song.messages() if port * 16 < model.parts]
    last_note = max(n for n, (m, _) in enumerate(messages) if m[0] >> 4 == 9 and m[2])
    for message, port in messages[:last_note]:
        module.receive(message, port)
    return module


def differences(path, target):
    song = sketch(read_song(path))
    result, report = converted(song, target)
    module, translated = left_by(song, target), left_by(result, target).state
    untouched, reasons = module.state, " ".join(outcome.reason for outcome in report.reasons)
    for setting in untouched.changes():
        name = getattr(setting, "name", "")
        if type(setting) is Voice:
            # A voice that the module lacks gets a better stand-in than its own, and is reported.
            was, now = setting.sound, translated.sound(setting.part)
            if was != now and f"-> {now.name}" not in reasons and was.name != "Silence":
                yield setting.part, was.name, now.name
        elif type(setting) is EffectType:
            was, now = untouched.effect(setting.slot), translated.effect(setting.slot)
            if was != now and was.number in (
                k.number for k in module.effects[setting.slot].choices
            ):
                yield setting.slot, was.name, now.name
        elif type(setting) in (PartParameter, DrumParameter, MasterParameter):
            is_own = ":" not in name and name not in INSERT_SLOTS
            if is_own and setting.value != translated.value(setting):
                yield setting, translated.value(setting)


@pytest.mark.parametrize(("target", "first"), [("mu50", 0), ("mu80", 3)])
def test_a_translated_song_leaves_the_module_as_the_untouched_file_does(target, first):
    for path in songs("xg")[first::6]:
        assert not list(differences(path, target))
