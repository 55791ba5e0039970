"""Whether what a conversion calls exact can be read back from the file that it writes.

The original and the written bytes are each played to receivers of their own, note for note. Of the
conversion only its verdicts are taken: each exact one is a promise, which is checked at every note
that can hear it. Nothing here asks a sender, its shadow or its idea of what it has written.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from midirouter.dialect._model import ReceiverOptions
from midirouter.dialect._note_translation import SHARES_CHANNEL
from midirouter.dialect._outcome import EXACT, Fidelity
from midirouter.dialect._registry import installed
from midirouter.midi._smf import encode_smf
from midirouter.midi._song_file import parse_song
from midirouter.neutral._events import (
    Display,
    DrumParameter,
    EffectParameter,
    EffectType,
    KeyTuning,
    MasterParameter,
    Opaque,
    PartParameter,
    Reset,
    Voice,
)
from midirouter.neutral._parameters import SCALE_NOTES
from midirouter.neutral._state import setting_key
from midirouter.offline._converter import PIECEMEAL
from midirouter.offline._song_conversion import FAILED, RETIMED, THINNED, Conversion, missing_reset
from midirouter.offline._song_reader import SongReader
from tests.support import sameness
from tests.support.listener import is_own_family
from tests.support.sameness import Side

BYTE_S = 1 / 3125
SETTINGS = (Voice, PartParameter, DrumParameter, MasterParameter, KeyTuning)
SETTINGS += (EffectType, EffectParameter)
# How far a setting may be moved without a word, and how far with one.
UNNOTICED_S, MOST_MOVED_S = 0.031, 2.0


@dataclass
class Findings:
    notes: int = 0
    notes_lost: int = 0  # Those that the source would play, and for which nothing was written.
    settings: Counter = field(default_factory=Counter)  # By fidelity.
    checked: int = 0  # The exact settings that some note could hear.
    latest_s: float = 0.0
    late_notes: int = 0
    broken: dict = field(default_factory=dict)  # By kind of fault, its first example.

    def add(self, other):
        for name in ("notes", "notes_lost", "settings", "checked", "late_notes"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.latest_s = max(self.latest_s, other.latest_s)
        self.broken = other.broken | self.broken


@dataclass
class Promise:
    event: object
    seconds: float
    message: bytes
    is_checked: bool = False
    # A loss reported since it last held may be this one: an effect that had to give up its unit.
    is_excused: bool = False


class Cables:
    """One for each port, timed twice: as a player drives it, and with the model's silences too."""

    def __init__(self):
        self._free_s = defaultdict(lambda: (0.0, 0.0))

    def send(self, seconds, port, message, gap_s=0.0):
        wire_s, (plain_s, paced_s) = len(message) * BYTE_S, self._free_s[port]
        plain_s = (plain_s if plain_s > seconds else seconds) + wire_s
        paced_s = (paced_s if paced_s > seconds else seconds) + wire_s
        self._free_s[port] = plain_s, paced_s + gap_s
        return plain_s, paced_s


def gap_after(message, events, model):
    if message[0] != 0xF0:
        return 0.0
    pacing = model.pacing
    if any(type(event) is Reset for event in events):
        return pacing.after_reset_s
    return max(pacing.after_sysex_s, pacing.after_packet_s * (len(message) >= pacing.packet_bytes))


def read_back(song, target, source="auto"):
    conversion = Conversion(song, target, source)
    return check(conversion, parse_song(encode_smf(conversion.result)), target, source)


def check(conversion, written, target, source="auto"):
    return _Check(conversion, written, target, source).findings


class _Check:
    def __init__(self, conversion, written, target, source):
        self.findings = Findings()
        self._model = installed().models[target]
        self._reader = SongReader.surveyed(conversion.found, source, target)
        self._receivers = {}
        self._output = written.messages()
        self._lead_in_s = conversion.report.lead_in_s
        self._original, self._written = Cables(), Cables()
        self._promises = defaultdict(dict)  # By part; a module's own by its first port and None.
        # For each part that has been checked, the keys of what has been touched since.
        self._touched = {}
        self._struck = set()  # The drum keys that have been checked since any was edited.
        self._unfed = set()  # Parts and slots whose send or switch was reported as dropped.
        self._sources = {}
        self._doubts = {}  # Promises that failed a moment ago, and may be about to be kept.
        self._moved_s = [v.seconds for v in conversion.verdicts if _is_moved(v)]
        # SysEx that is to pass as it is, and displays: those called exact, and those that arrived.
        self._to_arrive, self._arrived = {}, set()
        # Stray SysEx that was reported to pass, and the parts whose notes such a message has moved.
        self._strays, self._strayed = set(), set()
        for reset in missing_reset(conversion.found, target) * conversion.report.adds_reset:
            self._reader.read(reset)
        for (seconds, port, message), verdict in zip(
            conversion.song.messages(), conversion.verdicts, strict=True
        ):
            self._hear(seconds, port, message, verdict)
        for seconds, port, message in self._output:
            if message[0] >> 4 == 9 and message[2]:
                self._fail("a note that the source lacks", seconds, message)
            self._receive(seconds, port, message)
        self._check_last_values()
        for sent in self._to_arrive.keys() - self._arrived:
            self._fail("SysEx that did not arrive", *self._to_arrive[sent])
        if conversion.report.reasons[FAILED]:
            self.findings.broken["failure"] = conversion.report.warnings[0]

    def _fail(self, kind, seconds, message, detail=""):
        shown = message[:14].hex(" ").upper()
        self.findings.broken.setdefault(kind, f"{detail} ({shown} at {seconds:.3f} s)")

    def _source(self, port):
        receiver = self._reader.decoder(port).receiver
        if receiver not in self._sources:
            self._sources[receiver] = Side(receiver, self._reader.first_port(port))
        return self._sources[receiver]

    def _touch(self, side, port, events, parts_on=0):
        side.notice(events)
        for event in events:
            if type(event) in (DrumParameter, Voice, Reset):
                self._struck.clear()
            if type(event) is bytes:
                parts = side.listeners(port, event) if event[0] < 0xF0 else ()
            elif type(event) in (Voice, PartParameter, KeyTuning):
                parts = [event.part + parts_on]
            elif type(event) is Reset or (type(event) in SETTINGS and not hasattr(event, "part")):
                return self._touched.clear()
            else:
                continue
            for part in parts:
                if (keys := sameness.touched_by(event, part)) is None:
                    self._touched.pop(part, None)
                elif part in self._touched:
                    self._touched[part].update(keys)

    def _target(self, port):
        first = port - port % (self._model.parts // 16)
        if first not in self._receivers:
            receiver = self._model.receiver(self._model, ReceiverOptions(repair_checksums=False))
            self._receivers[first] = Side(receiver, first)
        return self._receivers[first]

    def _hear(self, seconds, port, message, verdict):
        events = self._reader.read(message, port)
        gap_s = message[0] == 0xF0 and gap_after(message, events, self._source(port).receiver.model)
        through = self._original.send(seconds, port, message, gap_s)
        if message[0] < 0x90 or (message[0] < 0xA0 and not message[2]):
            return
        fidelity = max(verdict.outcomes, default=EXACT).fidelity
        if message[0] < 0xA0:
            self._hear_note(seconds, port, message, verdict, fidelity, through)
        else:
            self._touch(self._source(port), port, events)
            if message[0] == 0xF0 and is_own_family(message, self._model.name):
                self._strays.update([message] * any("stray" in o.reason for o in verdict.outcomes))
            if message[0] == 0xF0 and message[1] < 0x7E and self._source(port).is_generic:
                self._note_stray(events)  # `auto` obeys it, though no generic receiver does.
            is_exact = all(not o.fidelity or o == RETIMED for o in verdict.outcomes)
            for event in events:
                self._note_promise(Promise(event, seconds, message), port, is_exact, verdict)
                if isinstance(event, SETTINGS):
                    self.findings.settings[fidelity] += 1
                elif is_exact and type(event) in (Display, Opaque):
                    self._expect(event, seconds, port, message, events)
                elif type(event) is Reset and (is_exact or _is_only_piecemeal(verdict)):
                    for default in sameness.heard_defaults(event):
                        self._note_promise(Promise(default, seconds, message), port, True, verdict)

    def _note_stray(self, events, parts_on=0):
        for event in events:
            if getattr(event, "name", "") in sameness.NOTE_SETTINGS:
                self._strayed.add(event.part + parts_on if hasattr(event, "part") else None)

    def _expect(self, event, seconds, port, message, events):
        if type(event) is Display:
            self._to_arrive[_shown(event)] = seconds, message
        elif len(events) == 1:
            self._to_arrive[event.message] = seconds, message
            is_stray = self._source(port).receiver.model.dialect != self._model.dialect
            if is_stray and is_own_family(message, self._model.name):
                self._fail("stray SysEx that the source ignores", seconds, message)

    def _note_promise(self, promise, port, is_exact, verdict):
        event, source = promise.event, self._source(port)
        if type(event) is Reset:
            for owner in (*source.parts, (source.first, None)):
                self._promises.pop(owner, None)
            self._unfed = {fed for fed in self._unfed if fed[0] not in source.parts}
            return
        if type(event) is bytes:
            if (key := sameness.gesture_key(event)) is None:
                return
            owners = source.listeners(port, event)
        elif isinstance(event, SETTINGS):
            key, owners = setting_key(event), [getattr(event, "part", (source.first, None))]
        else:
            return
        for owner in owners:
            promises = self._promises[owner]
            for stale in sameness.replaced_by(event, promises):
                del promises[stale]
            promises.pop(key, None)
            if is_exact:
                promises[key] = promise
        if type(event) is PartParameter and event.name in sameness.FEEDS:
            is_dropped = max(verdict.outcomes, default=EXACT).fidelity is Fidelity.DROPPED
            note = self._unfed.add if is_dropped else self._unfed.discard
            note((event.part, sameness.FEEDS[event.name]))
        is_loss = any(o.fidelity and o not in (RETIMED, THINNED) for o in verdict.outcomes)
        if is_loss and type(event) is not bytes:
            for promises in self._promises.values() if sameness.may_oust(event) else ():
                for other in promises.values():
                    other.is_excused |= sameness.ousts(event, other.event)

    def _receive(self, seconds, port, message):
        if message[0] < 0xA0:
            return self._written.send(seconds, port, message)
        target = self._target(port)
        events = target.receiver.receive(message, port - target.first)
        self._touch(target, port, events, target.first * 16)
        if message in self._strays:
            self._note_stray(events, target.first * 16)
        if message[0] == 0xF0:
            self._arrived.update((message, *(_shown(e) for e in events if type(e) is Display)))
        return self._written.send(seconds, port, message, gap_after(message, events, self._model))

    def _hear_note(self, seconds, port, note, verdict, fidelity, through):
        findings, source = self.findings, self._source(port)
        findings.notes += 1
        meant, played = source.soundings(port, note), []
        while len(played) < verdict.notes:
            at_s, to, message = next(self._output)
            arrived = self._receive(at_s, to, message)
            if message[0] >> 4 == 9 and message[2]:
                played.append(self._target(to).soundings(to, message))
                late_s = max(arrived[0] - through[0], arrived[1] - through[1]) - self._lead_in_s
                findings.latest_s = max(findings.latest_s, late_s)
                findings.late_notes += late_s > 0.03
                if late_s > 0.03:
                    self._fail("late note", seconds, note, f"{late_s * 1000:.0f} ms")
                if abs(at_s - self._lead_in_s - seconds) > 1e-4:
                    self._fail("moved note", seconds, note, f"to {at_s:.3f} s")
        heard = [sounding for each in played for sounding in each]
        findings.notes_lost += bool(meant) and not heard
        for ours in meant:
            theirs = sameness.counterpart(ours, heard)
            if fidelity is Fidelity.EXACT and (fault := sameness.note_fault(ours, theirs)):
                if not self._is_reported(ours.part, fault[0]):
                    self._fail(f"note: {fault[0]}", seconds, note, fault[1])
            elif theirs and theirs.part == ours.part and not _is_guest(verdict):
                self._check_part(seconds, ours, theirs)

    def _is_reported(self, part, what):
        """A note that differs is covered by the loss of a setting that decides where it sounds."""
        if self._strayed & {part, None}:
            return True
        source = self._source(part // 16)
        kept = {key[-1] for owner in (part, (source.first, None)) for key in self._promises[owner]}
        changed = {
            getattr(event, "name", "voice")
            for event in source.receiver.state.changes()
            if getattr(event, "part", source.own(part)) == source.own(part)
        }
        if any(key[0] is Voice for key in self._promises[part]):
            kept.add("voice")
        return bool((changed - kept) & sameness.NOTE_SETTINGS)

    def _check_part(self, seconds, ours, theirs):
        part = ours.part
        promises = self._promises[part]
        due = []
        touched = self._touched.get(part)
        if ours.drum and (part, ours.key) not in self._struck:
            self._struck.add((part, ours.key))
            keys = ((DrumParameter, part, ours.key, name) for name in sameness.DRUM_NAMES)
            due += [(promises, key) for key in keys if key in promises]
        shared = self._promises[ours.side.first, None]
        for owner in (promises, shared) if touched is None or touched else ():
            keys = owner if touched is None else (key for key in touched if key in owner)
            due += [(owner, key) for key in keys if key[0] is not DrumParameter]
        self._touched[part] = set()
        for owner, key in due:
            promise = owner[key]
            if (part, getattr(promise.event, "slot", None)) in self._unfed:
                continue
            fault = sameness.setting_fault(promise.event, ours, theirs)
            if fault is sameness.UNHEARD:
                if key[-1] in SCALE_NOTES:  # Another key may hear it.
                    self._touched[part].add(key)
                continue
            self.findings.checked += not promise.is_checked and type(promise.event) is not bytes
            promise.is_checked = True
            if not fault:
                promise.is_excused = False
                self._doubts.pop((part, key), None)
            elif promise.is_excused:
                del owner[key]
            elif self._may_be_under_way(seconds, part, key, promise):
                self._touched[part].add(key)
            else:
                self._fail(
                    fault[0], promise.seconds, promise.message, f"part {part + 1} {fault[1]}"
                )
                del owner[key]

    def _may_be_under_way(self, seconds, part, key, promise):
        """An effect's settings may pass notes: a little without a word, and further with one."""
        if key[0] not in (EffectType, EffectParameter, MasterParameter):
            return False
        doubted, since_s = self._doubts.get((part, key), (None, 0))
        if doubted is not promise:
            self._doubts[part, key] = (promise, since_s := seconds)
        is_moved = any(abs(seconds - moved_s) <= MOST_MOVED_S for moved_s in self._moved_s)
        return is_moved or seconds - since_s <= UNNOTICED_S

    def _check_last_values(self):
        """What was still under way at a part's last note must have arrived by the end."""
        for (part, key), (promise, _) in self._doubts.items():
            source = self._source(part // 16)
            if self._promises[source.first, None].get(key) is promise and not promise.is_excused:
                sides = (source, self._target(part // 16))
                fault = sameness.setting_fault(promise.event, *(s.at_rest(part) for s in sides))
                if fault and fault is not sameness.UNHEARD:
                    self._fail(fault[0], promise.seconds, promise.message, fault[1])


def _shown(display):
    """A display of another width breaks its lines elsewhere."""
    return "".join(display.text.split()), display.picture


def _is_only_piecemeal(verdict):
    return {outcome for outcome in verdict.outcomes if outcome.fidelity} == {PIECEMEAL}


def _is_guest(verdict):
    """The note is reported to play with another part's settings."""
    return any(
        outcome.fidelity and SHARES_CHANNEL in outcome.reason for outcome in verdict.outcomes
    )


def _is_moved(verdict):
    return RETIMED in verdict.outcomes or THINNED in verdict.outcomes
