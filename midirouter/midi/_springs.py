"""The controls that spring back when they are let go: wheels, pressure and pedals."""

MODULATION, BREATH = 1, 2
SUSTAIN, SOSTENUTO, SOFT_PEDAL, HOLD_2 = 64, 66, 67, 69
PEDALS = frozenset({SUSTAIN, SOSTENUTO, SOFT_PEDAL, HOLD_2})
_CONTROLLERS = PEDALS | {MODULATION, BREATH}


def control_of(message: bytes, port: int = 0) -> int:
    """One number for a port, a status and, where it has one, a controller or key."""
    status = message[0]
    return port << 16 | status << 8 | (message[1] if status < 0xC0 else 0)


def springs_back(message: bytes) -> bool:
    kind = message[0] >> 4
    return message[1] in _CONTROLLERS if kind == 0xB else kind in (0xA, 0xD, 0xE)


def is_pedal(message: bytes) -> bool:
    return message[0] >> 4 == 0xB and message[1] in PEDALS


def is_at_rest(message: bytes) -> bool:
    return message[1:] == b"\0\x40" if message[0] >= 0xE0 else not message[-1]


def at_rest(control: int) -> bytes:
    """The message that puts a control at rest."""
    status = control >> 8 & 0xFF
    if status >= 0xE0:
        return bytes([status, 0, 0x40])
    return bytes([status, 0] if status >= 0xD0 else [status, control & 0x7F, 0])


def channel_of(control: int) -> int:
    """Counted on through the ports."""
    return control >> 16 << 4 | control >> 8 & 0x0F


def is_reset_with_controllers(control: int) -> bool:
    """Reset All Controllers leaves breath where it is."""
    return control & 0xF0FF != 0xB000 | BREATH
