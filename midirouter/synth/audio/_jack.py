"""JACK audio, through libjack itself: JACK-Client can only register Python callbacks."""

import ctypes
from ctypes import c_char_p, c_int, c_ulong, c_void_p
from functools import cache

from midirouter.synth.audio import _layout as at
from midirouter.synth.audio._stream import (
    CLIENT_NAME,
    NoOutput,
    Stream,
    callbacks,
    function_address,
)

_AUDIO = b"32 bit float mono audio"
_NO_START_SERVER = 1
_INPUT, _OUTPUT, _PHYSICAL, _TERMINAL = 1, 2, 4, 16


@cache
def _library() -> ctypes.CDLL:
    try:
        jack = ctypes.CDLL("libjack.so.0")
    except OSError:
        raise NoOutput("JACK is not installed") from None
    jack.jack_client_open.argtypes = [c_char_p, c_int, c_void_p]
    jack.jack_client_open.restype = c_void_p
    jack.jack_port_register.argtypes = [c_void_p, c_char_p, c_char_p, c_ulong, c_ulong]
    jack.jack_port_register.restype = c_void_p
    jack.jack_port_name.argtypes = [c_void_p]
    jack.jack_port_name.restype = c_char_p
    jack.jack_get_ports.argtypes = [c_void_p, c_char_p, c_char_p, c_ulong]
    jack.jack_get_ports.restype = ctypes.POINTER(c_char_p)
    jack.jack_set_process_callback.argtypes = [c_void_p] * 3
    return jack


class JackStream(Stream):
    """Two ports, connected to the first two playback ports. The server sets rate and period."""

    name = "jack"

    def __init__(self) -> None:
        super().__init__(at.LONGEST_JACK_PERIOD * 2 * ctypes.sizeof(ctypes.c_float))
        self._jack = jack = _library()
        self._client = c_void_p(jack.jack_client_open(CLIENT_NAME.encode(), _NO_START_SERVER, None))
        if not self._client:
            raise NoOutput("no JACK server is running")
        self.rate = jack.jack_get_sample_rate(self._client)
        self._ports = [
            jack.jack_port_register(self._client, name, _AUDIO, _OUTPUT | _TERMINAL, 0)
            for name in (b"left", b"right")
        ]
        if not all(self._ports):
            self.close()
            raise NoOutput("the JACK server has no room for more ports")

    def _start(self) -> None:
        jack, shared = self._jack, self._shared
        shared[at.JACK_GET_BUFFER] = function_address(jack.jack_port_get_buffer)
        shared[at.JACK_LEFT], shared[at.JACK_RIGHT] = self._ports
        shared[at.JACK_SCRATCH] = self._address + at.BYTES
        jack.jack_set_process_callback(self._client, callbacks().jack, self._address)
        if jack.jack_activate(self._client):
            raise NoOutput("the JACK server would not start the synth")
        if speakers := jack.jack_get_ports(self._client, None, _AUDIO, _INPUT | _PHYSICAL):
            # The list ends with a null; one loudspeaker gets both sides.
            pair = (speakers[0], speakers[0] and (speakers[1] or speakers[0]))
            for port, speaker in zip(self._ports, pair, strict=True):
                if speaker:
                    jack.jack_connect(self._client, jack.jack_port_name(port), speaker)
            jack.jack_free(speakers)

    def close(self) -> None:
        self._jack.jack_deactivate(self._client)
        # With its server gone, PipeWire 1.4 and 1.6 free a connected port twice as they close.
        for port in filter(None, self._ports):
            self._jack.jack_port_unregister(self._client, c_void_p(port))
        self._jack.jack_client_close(self._client)
