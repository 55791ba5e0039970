"""A second opinion on converted songs, from the documents and the published lists alone.

It shares no code with the receivers, and follows only what decides the sound of each part.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

from tests.support.reference import published, published_slots
from tests.support.shared import SHARED

ENSONIQ, ROLAND, YAMAHA = 0x0F, 0x41, 0x43
LINEAR_ARITHMETIC = (ROLAND, 0x16)  # The MT-32 family: a maker, and its model ID.
FAMILIES = {
    **dict.fromkeys(("gm", "gm2"), None),
    **dict.fromkeys(("gs", "sc-55", "sc-88", "sc-88pro", "sc-8820", "sc-8850", "gs-piano"), ROLAND),
    **dict.fromkeys(
        ("xg", "mu50", "mu80", "mu100", "mu128", "mu2000", "ta3", "sh3", "sc3"), YAMAHA
    ),
    **dict.fromkeys(("mr-rack", "mr-61", "mr-76"), ENSONIQ),
    **dict.fromkeys(("mt-32", "cm-32l"), LINEAR_ARITHMETIC),
}
PORTS = {
    **dict.fromkeys(("sc-88", "sc-88pro", "sc-8820", "mu80", "mu100"), 2),
    **dict.fromkeys(("sc-8850", "mu128", "mu2000"), 4),
}
PIANOS = ("ta3", "sh3", "sc3")
GS_BLOCKS = (9, *range(9), *range(10, 16))


def bad_checksum(sysex):
    if sysex[1] == ROLAND and sysex[4:5] in (b"\x11", b"\x12"):
        return sum(sysex[5:-1]) % 128 != 0
    if sysex[1] == YAMAHA and sysex[2] < 0x10 and sysex[3:4] == b"\x4c":
        return sum(sysex[4:-1]) % 128 != 0
    if sysex[1] == ENSONIQ and sysex[5:6] == b"\x43":
        return sum(sysex[14:-3]) % 0x4000 != sysex[-3] | sysex[-2] << 7
    return False


def _family_of(sysex):
    """None for that of other makers, and of other products."""
    maker, model = sysex[1], sysex[3:4]
    if maker == ROLAND:
        return {b"\x42": ROLAND, b"\x45": ROLAND, b"\x16": LINEAR_ARITHMETIC}.get(model)
    is_ours = maker == ENSONIQ or (maker == YAMAHA and model in (b"\x4c", b"\x27"))
    return maker if is_ours else None


def is_foreign(sysex, model):
    """Another of our families' SysEx."""
    return _family_of(sysex) not in (None, FAMILIES[model])


def is_own_family(sysex, model):
    return _family_of(sysex) is not None and not is_foreign(sysex, model)


def _document(name):
    return (SHARED / f"specs/{name}.txt").read_text("utf-8")


@cache
def slots(model):
    """Bank MSB, LSB, program and whether it is a kit, as they may be sent to the model."""
    if model == "gm":  # Channel 10 has its one kit whatever the program.
        return {(0, 0, program, kit) for program in range(128) for kit in (False, True)}
    if FAMILIES[model] == LINEAR_ARITHMETIC:  # 128 patches, and a rhythm part that has none.
        return slots("gm")
    if model == "gm2":  # A part's bank is that of its kind until another is selected.
        listed = published_slots("gm2")
        return listed | {(0, 0, *rest) for _, lsb, *rest in listed if lsb == 0}
    if model in ("sc-88", "sc-88pro"):  # Map 0 is the module's own.
        own, listed = 2 if model == "sc-88" else 3, published_slots(model)
        return listed | {(msb, 0, *rest) for msb, lsb, *rest in listed if lsb == own}
    if model in ("sc-8820", "sc-8850"):
        return _later_canvas_slots()
    if model == "mu128":  # Its list is not published apart from the MU2000's, which holds it.
        return published_slots("mu2000")
    if model == "gs":
        return {s for s in published_slots("sc-55") if s[0] < 126 and s[2:] != (127, True)}
    if model == "gs-piano":
        found = re.findall(r"(\w\w)[hb] / (\w\w)[hb] / ([0-7][0-9A-F])h", _document("roland-gs"))
        tones = {(*bytes.fromhex("".join(row)), False) for row in found if _is_hex("".join(row))}
        kits = re.findall(
            r"h / (\w\w)h / (\w\w)h", _document("roland-gs").split("Drum Set List")[1]
        )
        return slots("gs") | tones | {(0, *bytes.fromhex("".join(row)), True) for row in kits}
    if model in PIANOS:
        lists = _document("yamaha-piano").split("Voice Name\tMSB")
        rows = re.findall(r"\t108\t(\d+)\t(\d+)\n", lists[2 if model == "sc3" else 1])
        panel = {(108, int(lsb), int(program) - 1, False) for lsb, program in rows}
        # The TA3 and SH3 also play XG songs, though the document does not list those voices.
        return panel if model == "sc3" else panel | slots("xg")
    if FAMILIES[model] == ENSONIQ:
        rows = published("ensoniq_mr_voices")
        banks = {(0, int(row["lsb"]), int(row["program0"]), row["lsb"] == "9") for row in rows}
        return banks | {(0, 0, *rest) for _, lsb, *rest in banks if lsb in (8, 9)}
    return published_slots("mu50" if model == "xg" else model)


def _later_canvas_slots():
    text = (SHARED / "tables/Roland_SC-8850.ins").read_text("latin-1")
    names, definitions = text.split(".Instrument Definitions")
    sections = dict(re.findall(r"^\[(.+)\]\n((?:\d+=.*\n)*)", names.split(".Note Names")[0], re.M))
    return {
        (*divmod(int(bank), 128), int(program), "Drumsets" in name)
        for bank, name in re.findall(r"^Patch\[(\d+)\]=(.+)", definitions, re.M)
        for program in re.findall(r"^(\d+)=", sections.get(name, ""), re.M)
    }


def _is_hex(text):
    return re.fullmatch("[0-9A-F]+", text)


@dataclass
class Part:
    channel: int
    kit: bool
    msb: int = 0
    lsb: int = 0
    voice: tuple | None = None  # None until one is selected.
    has_banks: bool = True


class Listener:
    """Hears a song as `model`, and counts its notes by the slot that plays them."""

    def __init__(self, model, messages):
        self.model, self.maker = model, FAMILIES[model]
        self._ports = PORTS.get(model, 1)
        self._modules = defaultdict(self._fresh)
        self.notes = Counter()  # By (voice, kit).
        self.sysex = []
        for _, port, message in messages:
            module, side = divmod(port, self._ports)
            if message[0] == 0xF0:
                self.sysex.append(message)
                self._hear_sysex(module, side, message)
            elif message[0] >> 4 in (0x9, 0xC) or (
                message[0] >> 4 == 0xB and message[1] in (0, 32)
            ):
                channel = side * 16 + message[0] % 16
                for part in self._modules[module]:
                    if part.channel == channel:
                        self._hear_channel(part, message)

    def missing_voices(self):
        chosen = {(*voice, kit) for voice, kit in self.notes if voice}
        return chosen - slots(self.model)

    def _fresh(self):
        parts = [Part(n, n % 16 == 9) for n in range(16 * self._ports)]
        for part in parts:
            part.msb = 127 if part.kit and self.maker == YAMAHA else 0
        return parts

    def _hear_channel(self, part, message):
        if message[0] >> 4 == 0x9:
            if message[2]:
                self.notes[part.voice, part.kit] += 1
        elif message[0] >> 4 == 0xC:
            self._select(part, message[1])
        elif part.has_banks:
            setattr(part, "lsb" if message[1] else "msb", message[2])

    def _select(self, part, program):
        if self.maker == ROLAND and part.kit and part.msb:
            return  # A drum part ignores it.
        part.voice = (part.msb, part.lsb, program)
        if self.maker == YAMAHA:
            part.kit = part.msb in (126, 127)
        elif self.maker == ENSONIQ and part.lsb:
            part.kit = part.lsb == 9
        elif self.model == "gm2" and part.msb in (120, 121):
            part.kit = part.msb == 120

    def _hear_sysex(self, module, side, sysex):
        body = sysex[3:].hex(" ")
        resets = {
            0x7E: ("09 01", "09 03"),
            ROLAND: ("42 12 40 00 7f", "42 12 00 00 7f"),
            YAMAHA: ("4c 00 00 7e", "4c 00 00 7f"),
        }
        parts = self._modules[module]
        if body.startswith(resets.get(sysex[1], ())):
            self._modules[module] = self._fresh()
            for part in self._modules[module]:
                part.has_banks = not (self.maker == ROLAND and body.startswith("09 01"))
        elif (
            body.startswith("4c 08") and sysex[1] == self.maker == YAMAHA and sysex[5] < len(parts)
        ):
            self._hear_xg_part(parts[sysex[5]], sysex[6], sysex[7])
        elif body.startswith(("42 12 40", "42 12 50")) and sysex[1] == self.maker == ROLAND:
            side ^= sysex[5] == 0x50
            if side < self._ports:
                part = parts[side * 16 + GS_BLOCKS[sysex[6] % 16]]
                self._hear_gs_part(part, side, (sysex[6] >> 4, sysex[7]), sysex[8:-2])

    def _hear_xg_part(self, part, address, value):
        if address in (1, 2):
            setattr(part, "msb" if address == 1 else "lsb", value)
        elif address == 3:
            self._select(part, value)
        elif address == 4:
            part.channel = value
        elif address == 7 and part.kit != bool(value):
            part.kit, part.voice = bool(value), None

    def _hear_gs_part(self, part, side, address, data):
        if address == (1, 0x00) and len(data) > 1:
            part.msb = data[0]
            self._select(part, data[1])
        elif address == (1, 0x23):
            part.has_banks = bool(data[0])
        elif address == (4, 0x00):
            part.lsb = data[0]
        elif address == (1, 0x02):
            part.channel = side * 16 + data[0] if data[0] < 16 else None
        elif address == (1, 0x15) and part.kit != bool(data[0]):
            part.kit, part.voice = bool(data[0]), None
