"""A program that makes what the synth keeps in its cache. See `_preparation`."""

import argparse
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TYPE_CHECKING

from midirouter._errors import MidirouterError
from midirouter.synth._fonts import choose_fonts

if TYPE_CHECKING:
    from midirouter.synth._native import Kernel

_NICENESS = 19
_TAKE_OVER_S = 1.0
_REPORT_S = 0.2


def _shares() -> "dict[Kernel, float]":
    """Of the whole time. Imported late, so that even loading numpy has a low priority."""
    from midirouter.synth._kernels import CALLBACKS, EFFECTS, VOICES

    return {VOICES: 0.43, EFFECTS: 0.51, CALLBACKS: 0.06}


def _in_background() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(OSError):
        os.nice(_NICENESS)
    for kernel in _shares():
        while not kernel.compile(gives_way=True):
            time.sleep(_TAKE_OVER_S)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.killpg(os.getpid(), signal.SIGKILL)  # The compiler too.


def _with_progress() -> None:
    shares = _shares()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [pool.submit(kernel.compile) for kernel in shares]
        while wait(jobs, _REPORT_S).not_done:
            print(sum(share * kernel.progress() for kernel, share in shares.items()), flush=True)
    for job in jobs:
        job.result()


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--background", action="store_true")
    parser.add_argument("--bank", action="store_true", help="the built-in one, if it is needed")
    options = parser.parse_args()
    try:
        _in_background() if options.background else _with_progress()
        if options.bank:
            choose_fonts(())
    except (MidirouterError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
