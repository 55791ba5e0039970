"""A program with the JACK ports NAME-out:out and NAME-in:in, for a server with another libjack.

It plays each line of hex messages from standard input, and writes what it hears to a file.
"""

import sys
import threading

from tests.support.jack import Program


def main(name, path, per_cycle):
    with (
        Program(f"{name}-out", sends=True, per_cycle=int(per_cycle)) as speaker,
        Program(f"{name}-in", sends=False) as listener,
        open(path, "wb", buffering=0) as file,
    ):

        def play():
            for line in sys.stdin:
                speaker.send(*map(bytes.fromhex, line.split()))

        player = threading.Thread(target=play, daemon=True)
        player.start()
        written = 0
        while player.is_alive():
            player.join(0.05)
            heard = listener.heard[written:]
            file.write(b"".join(message for _, message in heard))
            written += len(heard)


if __name__ == "__main__":
    main(*sys.argv[1:])
