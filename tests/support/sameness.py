"""What it means for a note or a setting to be the same on two instruments.

A value is the same within the rounding of a step. What a router may carry out in a target's place
(shifts, ranges, master volume, tunings, the bend range) is compared by its result.
"""

from typing import NamedTuple

from midirouter.neutral._blocks import RELATIVES, block_kind, block_values
from midirouter.neutral._describe import definition
from midirouter.neutral._events import (
    DrumParameter,
    EffectParameter,
    EffectType,
    KeyTuning,
    MasterParameter,
    PartParameter,
    Reset,
    Voice,
)
from midirouter.neutral._parameters import (
    DRUM_PARAMETERS,
    INSERT_SLOTS,
    RECEIVE_SWITCHES,
    SCALE_NOTES,
    sensed_velocity,
)

UNHEARD = object()
DRUM_NAMES = tuple(name for name in DRUM_PARAMETERS if name != "rx_note_on")
NOTE_FILTERS = ("rx_notes", "key_low", "key_high", "velocity_low", "velocity_high")
NOTE_FILTERS += ("velocity_depth", "velocity_offset", "key_shift", "coarse_tune")
NOTE_SETTINGS = {"voice", "channel", "rx_note_on", *NOTE_FILTERS}
FEEDS = {"aux_send": "aux", **{slot: slot for slot in INSERT_SLOTS}}
SENDS = {"reverb_send": "reverb", "chorus_send": "chorus", "master_eq": "eq", **FEEDS}
MOVABLE = tuple(FEEDS.values())
BEND = ("bend",)


class Side:
    """A receiver, with parts and ports counted as the song counts them."""

    def __init__(self, receiver, first):
        self.receiver, self.state, self.first = receiver, receiver.state, first
        self.parts = range(first * 16, first * 16 + receiver.model.parts)
        self.is_generic = receiver.model.generic
        self._filters = {}  # By part: what decides whether and how a note sounds.
        self._soundings = {}

    def notice(self, events):
        if any(
            type(e) in (Voice, Reset) or getattr(e, "name", "") in NOTE_SETTINGS for e in events
        ):
            self._filters.clear()
            self._soundings.clear()

    def own(self, part):
        return part - self.first * 16

    def listeners(self, port, message):
        channel = self.own(port * 16 + message[0] % 16)
        return [self.first * 16 + part for part in self.receiver.listeners(channel)]

    def soundings(self, port, note):
        if (known := self._soundings.get((port, note))) is None:
            found = (self._sounding(part, *note[1:]) for part in self.listeners(port, note))
            known = self._soundings[port, note] = [sounding for sounding in found if sounding]
        return known

    def at_rest(self, part):
        return Sounding(self, part, 0, 0, 0, None)

    def _sounding(self, part, key, velocity):
        own = self.own(part)
        if part not in self._filters:
            values = (self.state.part(own, name) for name in NOTE_FILTERS)
            self._filters[part] = (*values, self.state.master("key_shift"), self.state.sound(own))
        is_on, low, high, softest, loudest, depth, offset, *shifts, sound = self._filters[part]
        if not (is_on and low <= key <= high and softest <= velocity <= loudest):
            return None
        sensed = sensed_velocity(velocity, depth, offset)
        if not (sound and sound.kit):
            pitch = key + sum(shifts)
            return Sounding(self, part, key, pitch, sensed, None)
        drum = sound.keys.get(key)
        if (sound.keys and drum is None) or self.state.drum(own, key, "rx_note_on") == 0:
            return None
        return Sounding(self, part, key, key, sensed, drum.instrument or "drum" if drum else "drum")


class Sounding(NamedTuple):
    side: Side
    part: int
    key: int
    pitch: float
    velocity: float
    drum: str | None

    @property
    def state(self):
        return self.side.state

    def value(self, name):
        return self.state.part(self.side.own(self.part), name)

    def position(self, status, number=0):
        # `State` gives out only controllers by name, and only the first port's wheels.
        return self.state._positions.get((round(self.value("channel")), status, number))

    def slots(self):
        """The effects that the part goes through, directly or by way of another."""
        slots = [slot for name, slot in SENDS.items() if self.value(name)]
        for slot in slots:
            onward = (to for to in ("aux", "chorus", "reverb") if self.state.slot(slot, f"to_{to}"))
            slots += [to for to in onward if to not in slots]
        return slots


def counterpart(ours, heard):
    if len(heard) == 1:
        return heard[0]
    return min(heard, key=lambda s: (s.part != ours.part, s.pitch != ours.pitch), default=None)


def note_fault(ours, theirs):
    if theirs is None:
        return "silent", f"part {ours.part + 1} {ours.drum or ''}"
    if bool(ours.drum) != bool(theirs.drum):
        return "drums and melody", f"{ours.drum} became {theirs.drum}"
    if ours.drum != theirs.drum and "drum" not in (ours.drum, theirs.drum):
        return "another drum", f"{ours.drum} became {theirs.drum}"
    if not ours.drum and ours.pitch != theirs.pitch and 0 <= ours.pitch < 128:
        return "pitch", f"{ours.pitch} became {theirs.pitch}"
    if abs(ours.velocity - theirs.velocity) > 0.51:
        return "velocity", f"{ours.velocity} became {theirs.velocity}"
    return None


def gesture_key(message):
    kind = message[0] >> 4
    if kind == 0xB and message[1] not in (84, 88) and message[1] < 122:
        return ("controller", message[1])
    return {0xD: ("pressure",), 0xE: BEND}.get(kind)


def touched_by(event, part):
    """The keys of a part's promises that an event may break; None if it may break any."""
    if type(event) is bytes:
        key = gesture_key(event)
        return [key, (PartParameter, part, "bend.pitch")] if key == BEND else [key]
    if type(event) is not PartParameter or event.name in SENDS or event.name in NOTE_SETTINGS:
        return None
    masters = {"volume": ("volume", "attenuation"), "fine_tune": ("tune",)}.get(event.name, ())
    keys = [(PartParameter, part, event.name), *((MasterParameter, name) for name in masters)]
    return [*keys, BEND] if event.name == "bend.pitch" else keys


def heard_defaults(reset):
    """What a reset sets that a note may hear at once. Its kits are compared key by key."""
    for setting in reset.defaults:
        if type(setting) in (EffectType, EffectParameter):
            if setting.slot in ("reverb", "chorus", "eq"):
                yield setting
        # Voices are shared out by the module's own count, and a dialect's own reach no other.
        elif (name := getattr(setting, "name", "")) and name != "voice_reserve" and ":" not in name:
            yield setting


def replaced_by(event, promises):
    """The keys of the promises that an event ends, besides its own."""
    if type(event) is Voice:
        return [key for key in promises if key[0] is DrumParameter]
    if type(event) is PartParameter and event.name == "channel":
        # No document says whether a part takes its wheels and pedals to its new channel.
        return [key for key in promises if type(key[0]) is str]
    if type(event) is EffectType:
        return [k for k in promises if k[:2] == (EffectParameter, event.slot) and "." in k[2]]
    return []


def may_oust(event):
    name = getattr(event, "name", "")
    return type(event) in (EffectType, Voice) or name in SENDS or name.endswith(".on")


def _slot_of(event):
    return getattr(event, "slot", FEEDS.get(getattr(event, "name", "")))


def ousts(loss, promised):
    """Whether a reported loss may be that of an earlier setting, which had to give way."""
    if type(loss) is Voice:
        is_kit = type(promised) is DrumParameter or (type(promised) is Voice and promised.sound.kit)
        return loss.sound.kit and is_kit
    if all(_slot_of(event) in MOVABLE for event in (loss, promised)):
        return True
    # An Ensoniq part is on one bus, which sets all of its sends.
    is_send = type(promised) is PartParameter and promised.name in SENDS
    return is_send and getattr(loss, "part", None) == promised.part


def is_same(wanted, held, known):
    if held is None:
        return False
    if known is None or known.unit in ("choice", "switch", "count", "channel"):
        return wanted == held
    span = known.high - known.low
    if known.unit == "Hz" and known.low > 0:
        step = 0.125 * wanted  # Half a third of an octave, the coarsest of the usual tables.
    elif known.unit in ("s", "Hz", "Q", "m") and known.low >= 0:
        step = 0.05 * wanted + {"s": 0.04 if known.low >= 0.1 else 0.0006, "Hz": 0.03}.get(
            known.unit, 0.1
        )
    elif known.unit in ("dB", "semitones") or (span >= 63 and known.unit in ("", "pan", "voices")):
        step = 0.51
    else:
        step = min(span, 9600) / 100
    return abs(wanted - held) <= step + 1e-9


def setting_fault(event, ours, theirs):
    """None if the target holds it, UNHEARD if this note cannot tell, else its kind and values."""
    match event:
        case bytes():
            return _gesture_fault(event, ours, theirs)
        case Voice():
            return _voice_fault(event.sound, theirs)
        case KeyTuning():
            return _differ("key tuning", _key_cents(ours), _key_cents(theirs), 1)
        case DrumParameter():
            there = DrumParameter(theirs.side.own(theirs.part), theirs.key, event.name, 0)
            held = theirs.state.value(there)
            if event.name == "level" and abs(held - event.value) <= 1:
                return None  # General MIDI 2 sets it as a share of the key's own, in 64 steps.
            return _value_fault(f"drum {event.name}", event, held)
        case EffectType() | EffectParameter():
            return _effect_fault(event, ours, theirs)
    return _parameter_fault(event, ours, theirs)


def _differ(kind, wanted, held, step):
    return (kind, f"{wanted:g} reads back as {held:g}") if abs(wanted - held) > step else None


def _value_fault(kind, event, held):
    if is_same(event.value, held, definition(event)):
        return None
    return kind, f"{event.value:g} reads back as {held if held is None else round(held, 4)}"


def _gesture_fault(message, ours, theirs):
    if gesture_key(message) == BEND:
        wanted, held = _bend_semitones(ours), _bend_semitones(theirs)
        is_range_lost = ours.position(0xE0) == theirs.position(0xE0) and not ours.position(0xE0)
        return None if is_range_lost else _differ("bend", wanted, held, 0.02)
    status, number = message[0] & 0xF0, message[1] if len(message) == 3 else 0
    wanted, held = (
        p[-1] if (p := side.position(status, number)) else None for side in (ours, theirs)
    )
    if wanted is None or wanted == held:
        return None
    return f"controller {number}" if status == 0xB0 else "pressure", f"{wanted} reads as {held}"


def _bend_semitones(side):
    wheel = side.position(0xE0) or b"\xe0\x00\x40"
    return ((wheel[2] << 7 | wheel[1]) - 8192) / 8192 * side.value("bend.pitch")


def _voice_fault(sound, theirs):
    held = theirs.state.sound(theirs.side.own(theirs.part))
    if held is None:
        is_same_sound = not sound.kit and sound.program == 0
    elif sound.kit and held.kit:
        return None  # Each key is compared as it is played.
    else:
        is_slot = (held.dialect, held.address, held.kit) == (
            sound.dialect,
            sound.address,
            sound.kit,
        )
        is_same_sound = (
            is_slot or held.name == sound.name or {*held.identities} & {*sound.identities}
        )
    return None if is_same_sound else ("voice", f"{sound.name} reads as {held and held.name}")


def _key_cents(side):
    tuning = side.state._find(KeyTuning, side.side.own(side.part))
    return (tuning.cents[side.key] if tuning else 0) + side.value(SCALE_NOTES[side.key % 12])


def _volume(side):
    master = side.state.master
    return side.value("volume") * master("volume") / 127 * (1 - master("attenuation") / 127)


def _cents(side):
    return side.value("fine_tune") + side.state.master("tune") + side.value("detune") * 3.93


def _parameter_fault(event, ours, theirs):
    name, is_master = event.name, type(event) is MasterParameter
    if name in NOTE_SETTINGS or name in RECEIVE_SWITCHES:
        return None  # Seen in the notes and controllers that arrive.
    is_inserted = any(ours.value(s) and ours.state.slot(s, "own_sends") for s in INSERT_SLOTS)
    if name in ("reverb_send", "chorus_send", "aux_send") and is_inserted:
        return UNHEARD  # The insert's sends stand in their place.
    if name.startswith("midi:nrpn") and not theirs.side.is_generic:
        # A standard gives it no meaning, so it need only arrive under its number.
        receiver, (msb, lsb) = theirs.side.receiver, map(int, name.split()[1:])
        if receiver.nrpns.keys() & {(msb, lsb), (msb, None)}:
            return UNHEARD
        name = f"{receiver.model.dialect}:nrpn {msb} {lsb}"
    held = theirs.state.master(name) if is_master else theirs.value(name)
    fault = _value_fault(f"master {name}" if is_master else name, event, held)
    if fault and name in ("volume", "attenuation"):
        return _differ("volume", _volume(ours), _volume(theirs), 1.01)
    if fault and name in ("fine_tune", "tune", "detune"):
        return _differ("tuning", _cents(ours), _cents(theirs), 1.01)
    if fault and name in SCALE_NOTES:
        is_played = name == SCALE_NOTES[ours.key % 12]
        return _differ("scale", _key_cents(ours), _key_cents(theirs), 1) if is_played else UNHEARD
    if fault and name == "bend.pitch":
        return _differ("bend", _bend_semitones(ours), _bend_semitones(theirs), 0.02)
    if fault and name == "reverb_send" and _is_delay(ours, "reverb") and _is_delay(theirs, "aux"):
        return _value_fault(name, event, theirs.value("aux_send"))
    if name in FEEDS:
        effect = ours.state.effect(FEEDS[name])
        if not (effect and effect.chain):
            return UNHEARD
        if name != "aux_send" or not event.value:
            # An insert may play on any unit, and a unit that one part leaves may serve it again.
            is_fed = any(ours.value(feed) for feed in FEEDS)
            has_unit = any(_is_audible(theirs, slot) for slot in theirs.slots() if slot in MOVABLE)
            if event.value:
                return None if has_unit else ("insert", f"{name} {effect.name} is not heard")
            is_direct = any(theirs.value(f) and _is_audible(theirs, s) for f, s in FEEDS.items())
            return (name, "is off, but an effect is heard") if is_direct and not is_fed else None
    return fault


def _is_delay(side, slot):
    effect = side.state.effect(slot)
    return bool(effect and "delay" in effect.blocks)


def _is_audible(side, slot):
    effect = side.state.effect(slot)
    return bool(effect and effect.chain)


def _effect_fault(event, ours, theirs):
    effect = ours.state.effect(event.slot)
    if event.slot not in ours.slots() or not (effect and effect.chain):
        return UNHEARD
    sort = "insert" if event.slot in INSERT_SLOTS else event.slot
    # An effect may be on any unit that the target's part goes through, or is meant to.
    slots = [s for s in theirs.slots() if s != "eq"] if event.slot in MOVABLE else []
    slots = slots if event.slot in MOVABLE else [event.slot]
    if event.slot in MOVABLE and not any(
        ours.value(f) for f, s in FEEDS.items() if s == event.slot
    ):
        slots.append("aux")
    if event.slot == "reverb" and _is_delay(ours, "reverb"):
        slots.append("aux")
    held = {slot: there for slot in slots if (there := theirs.state.effect(slot))}
    if type(event) is EffectType:
        if same := [there for there in held.values() if _is_same_type(effect, there)]:
            faults = [_preset_fault(sort, event.effect, effect, there) for there in same]
            return None if None in faults else faults[0]
        return f"{sort} type", f"{effect.name} reads as {[e.name for e in held.values()]}"
    block, dot, parameter = event.name.partition(".")
    kind = f"{sort} {event.name}"
    if not dot:
        values = [_slot_value(theirs, slot, event.name) for slot in slots]
    elif ":" in block:
        values = [there.values.get(event.name) for there in held.values()]
        values += [event.value] * any(
            _is_same_type(effect, e) and event.name not in e.values for e in held.values()
        )
    else:
        if _is_idle(block_values(effect, block), parameter):
            return UNHEARD
        kin = (block_kind(block), *RELATIVES.get(block_kind(block), ()))
        values = [
            block_values(there, other).get(parameter)
            for there in held.values()
            for other in (*there.blocks, "out")
            if block_kind(other) in kin
        ]
    faults = [_value_fault(kind, event, value) for value in values or [None]]
    if None in faults:
        return None
    return kind, f"{effect.name}: {faults[-1][1]} on {[e.name for e in held.values()]}"


def _is_idle(block, parameter):
    """A parameter of a block that is off, of a silent tap, or of a cabinet that is not used."""
    stem = parameter.removesuffix("_s")
    switches = ("on" * (parameter != "on"), f"{stem}_level", f"{stem}_on")
    return any(block.get(switch) == 0 for switch in switches)


def _preset_fault(sort, chosen, now, there):
    """An exact type brings its own values, as far as they have not been edited since."""
    for name, value in chosen.values.items():
        if now.values[name] == value and name in there.values:
            preset = EffectParameter(sort, name, value)
            if fault := _value_fault(f"{sort} type's {name}", preset, there.values[name]):
                return fault[0], f"{now.name}: {fault[1]}"
    return None


def _is_same_type(ours, theirs):
    return (ours.dialect, ours.number) == (
        theirs.dialect,
        theirs.number,
    ) or ours.name == theirs.name


def _slot_value(side, slot, name):
    """An insert with no sends of its own goes by its part's."""
    if name.startswith("to_") and slot in INSERT_SLOTS and not side.state.slot(slot, "own_sends"):
        return side.value(f"{name[3:]}_send") / 127
    return side.state.slot(slot, name)
