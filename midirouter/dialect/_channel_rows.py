"""The controllers, RPNs and NRPNs that mean the same in most dialects."""

from collections.abc import Mapping

from midirouter.dialect._scales import COMMON_SCALES, OFFSET, Linear, Scale
from midirouter.dialect._table import Row
from midirouter.midi._springs import PEDALS as PEDALS
from midirouter.midi._springs import SOFT_PEDAL as SOFT_PEDAL
from midirouter.midi._springs import SOSTENUTO as SOSTENUTO
from midirouter.midi._springs import SUSTAIN as SUSTAIN
from midirouter.neutral._parameters import RECEIVE_SWITCHES

BANK_MSB, DATA_MSB, BANK_LSB, DATA_LSB = 0, 6, 32, 38
BALANCE, EXPRESSION = 8, 11
PORTAMENTO_FROM, FINE_VELOCITY = 84, 88
INCREMENT, DECREMENT, NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB = range(96, 102)
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF, MONO_ON, POLY_ON = 120, 121, 123, 126, 127
DATA_ENTRY = frozenset({DATA_MSB, DATA_LSB, INCREMENT, DECREMENT})
SELECTORS = {"rpn": (RPN_MSB, RPN_LSB), "nrpn": (NRPN_MSB, NRPN_LSB)}
NULL_PARAMETER = (127, 127)
BEND_RANGE = "bend.pitch"
# In semitones. Controllers that bend each note on a channel of its own use these.
MPE_RANGES = (48, 96)
# A part's parameters that decide which messages it hears.
GATES = frozenset({"channel", *RECEIVE_SWITCHES})


def controller_at_rest(number: int) -> int:
    return {BALANCE: 64, EXPRESSION: 127}.get(number, 0)


class _PedalSwitch(Scale):
    def raw(self, value: float, low: int, high: int) -> int:
        return high if value else low


CONTROLLERS: Mapping[int, Row] = {
    5: Row("portamento_time"),
    7: Row("volume"),
    10: Row("pan"),
    65: Row("portamento", _PedalSwitch(lambda raw: int(raw >= 64))),
    71: Row("resonance", OFFSET),
    72: Row("release", OFFSET),
    73: Row("attack", OFFSET),
    74: Row("cutoff", OFFSET),
    75: Row("decay", OFFSET),
    76: Row("vibrato_rate", OFFSET),
    77: Row("vibrato_depth", OFFSET),
    78: Row("vibrato_delay", OFFSET),
    91: Row("reverb_send"),
    93: Row("chorus_send"),
}

# A row of size 2 takes the data entry LSB as well.
RPNS: Mapping[tuple[int, int], Row] = {
    (0, 0): Row("bend.pitch", high=24),
    (0, 1): Row("fine_tune", Linear(8192, 100 / 8192), high=16383, size=2),
    (0, 2): Row("coarse_tune", OFFSET, low=0x28, high=0x58),
    (0, 5): Row("mod.lfo_pitch", Linear(0, 100 / 128), high=768, size=2),
}

# With None for its LSB, a row is a drum edit and the LSB is the key.
NRPNS: Mapping[tuple[int, int | None], Row] = {
    (0x01, 0x08): Row("vibrato_rate", OFFSET),
    (0x01, 0x09): Row("vibrato_depth", OFFSET),
    (0x01, 0x0A): Row("vibrato_delay", OFFSET),
    (0x01, 0x20): Row("cutoff", OFFSET),
    (0x01, 0x21): Row("resonance", OFFSET),
    (0x01, 0x63): Row("attack", OFFSET),
    (0x01, 0x64): Row("decay", OFFSET),
    (0x01, 0x66): Row("release", OFFSET),
    (0x18, None): Row("pitch", OFFSET, scope="drum"),
    (0x1A, None): Row("level", scope="drum"),
    (0x1C, None): Row("pan", COMMON_SCALES["random_pan"], scope="drum"),
    (0x1D, None): Row("reverb_send", scope="drum"),
    (0x1E, None): Row("chorus_send", scope="drum"),
}

# The receive switch that a controller needs, besides `rx_controllers`.
CONTROLLER_SWITCHES: Mapping[int, str] = {
    BANK_MSB: "rx_bank_select",
    BANK_LSB: "rx_bank_select",
    1: "rx_modulation",
    7: "rx_volume",
    10: "rx_pan",
    11: "rx_expression",
    SUSTAIN: "rx_sustain",
    65: "rx_portamento",
    SOSTENUTO: "rx_sostenuto",
    SOFT_PEDAL: "rx_soft_pedal",
}
STATUS_SWITCHES: Mapping[int, str] = {
    0xA0: "rx_key_pressure",
    0xB0: "rx_controllers",
    0xC0: "rx_program",
    0xD0: "rx_pressure",
    0xE0: "rx_bend",
}
