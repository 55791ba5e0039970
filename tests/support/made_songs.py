"""Short songs that set what real ones seldom do: every parameter and effect, to random values."""

from random import Random

from midirouter.dialect._model import ReceiverOptions
from midirouter.dialect._registry import installed
from midirouter.midi._song import Song

GS_RESET = "F0 41 10 42 12 40 00 7F 00 41 F7"
XG_ON = "F0 43 10 4C 00 00 7E 00 F7"
GM2_ON = "F0 7E 7F 09 03 F7"
NOTES = ("90 3C 64", "80 3C 00", "99 26 64", "89 26 00")


def gs(text):
    body = bytes.fromhex(text)
    return f"F0 41 10 42 12 {text} {-sum(body) % 128:02X} F7"


def xg(text):
    return f"F0 43 10 4C {text} F7"


def song_of(*messages, apart=480):
    """Hex messages, by default half a second apart, so that the cable is never full."""
    return Song([[(n * apart, bytes.fromhex(text)) for n, text in enumerate(messages)]])


def _value(random, low, high):
    return random.choice((low, high, random.randint(low, high), random.randint(low, high)))


def _receiver(model):
    found = installed().models[model]
    return found.receiver(found, ReceiverOptions())


def parameter_songs(model, seed=0):
    """Between them: each part, drum and master parameter, each controller, RPN and NRPN."""
    random, receiver = Random(seed), _receiver(model)
    reset = {"gs": GS_RESET, "xg": XG_ON}.get(receiver.model.dialect, GM2_ON)
    settings = list(_settings(receiver, random))
    random.shuffle(settings)
    for first in range(0, len(settings), 12):
        some = settings[first : first + 12]
        yield song_of(reset, *(text for each in some for text in (*each, "E0 00 60", *NOTES)))


def _settings(receiver, random):
    dialect = receiver.model.dialect
    for row in receiver.addresses.rows if dialect in ("gs", "xg") else ():
        if row.scope in ("part", "drum", "master"):
            first = "1" if (dialect, row.scope) == ("gs", "part") else "0"
            address = row.address.replace("p", first).replace("kk", "26")
            data = row.pack(_value(random, row.low, row.high)).hex(" ")
            setting = (gs if dialect == "gs" else xg)(f"{address} {data}")
            yield [setting]
    for number in range(1, 96):
        yield [f"B0 {number:02X} {_value(random, 0, 127):02X}"]
    for selector, rows in ((0x65, receiver.rpns), (0x63, receiver.nrpns)):
        for msb, lsb in rows:
            status = "B9" if lsb is None else "B0"
            entry = ((selector, msb), (selector - 1, 0x26 if lsb is None else lsb))
            entry += ((6, _value(random, 0, 127)),)
            yield [f"{status} {number:02X} {value:02X}" for number, value in entry]


# By dialect and slot: what connects the unit to part 1, and the address of its type.
_UNITS = {
    ("gs", "reverb"): ((), "40 01 30"),
    ("gs", "chorus"): (("B0 5D 50",), "40 01 38"),
    ("gs", "aux"): (("B0 5E 50",), "40 01 50"),
    ("gs", "insert1"): ((gs("40 41 22 01"),), "40 03 00"),
    ("xg", "reverb"): ((), "02 01 00"),
    ("xg", "chorus"): (("B0 5D 50",), "02 01 20"),
    ("xg", "aux"): ((xg("02 01 5A 01"), "B0 5E 50"), "02 01 40"),
    ("xg", "insert5"): ((xg("02 01 5B 00"),), "02 01 40"),
}


def effect_songs(model, seed=0):
    """One for each effect type of a GS or XG model, with some of its parameters set."""
    random, receiver = Random(seed), _receiver(model)
    dialect = receiver.model.dialect
    reset, wrap = (GS_RESET, gs) if dialect == "gs" else (XG_ON, xg)
    for (owner, slot), (connect, address) in _UNITS.items():
        unit = receiver.effects.get("insert5" if (owner, slot) == ("xg", "aux") else slot)
        for kind in unit.choices if unit and owner == dialect else ():
            size = 2 if dialect == "xg" or slot == "insert1" else 1
            steps = [wrap(f"{address} {bytes(kind.number[-size:]).hex(' ')}")]
            for index in random.sample(sorted(kind.controls), min(5, len(kind.controls))):
                control = kind.controls[index]
                value = _value(random, control.low, control.high)
                steps.append(wrap(_parameter(dialect, address, index, value)))
            early = random.random() < 0.5  # A part may be connected before or after.
            yield song_of(reset, *connect * early, *steps, *connect * (not early), *NOTES[:2])


def _parameter(dialect, type_address, index, value):
    head, first = type_address[:6], int(type_address[6:], 16)
    if dialect == "gs":
        # EFX counts its parameters; the other units number theirs by address.
        return f"{head}{index + 2 * (head == '40 03 '):02X} {value:02X}"
    if index > 10:
        return f"{head}{first + (0x30 if first == 0x40 else 0x10) + index - 11:02X} {value:02X}"
    if first == 0x40:
        return f"{head}{first + 2 * index:02X} {value >> 7:02X} {value & 127:02X}"
    return f"{head}{first + 1 + index:02X} {value:02X}"
