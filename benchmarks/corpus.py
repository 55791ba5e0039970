"""Convert every song of ../shared, read each result back, and print the figures.

Run it from the checkout: python -m benchmarks.corpus [--models MODEL... | --all] [--quick] [--made]
"""

import argparse
import gc
import os
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from midirouter.dialect._outcome import Fidelity
from midirouter.midi._song_file import read_song
from tests.support import corpus, made_songs
from tests.support.listener import FAMILIES
from tests.support.readback import Findings, read_back
from tests.support.shared import game_songs, songs

ONE_OF_EACH_FAMILY = ["gm2", "sc-88pro", "mu100", "mr-rack", "sh3", "mt-32"]
MADE_FOR = ("gm2", "sc-88pro", "mu100")

Results = tuple[dict[str, Findings], list[str]]


def examine_song(path: Path, models: list[str], quick: bool) -> Results:
    song = read_song(path)
    sketch = corpus.sketch(song)
    changes = corpus.changes_on_own_model(sketch, corpus.own_model(path))
    findings, faults = {}, [f"own model: {change}" for change in changes[:3]]
    for model in models:
        findings[model], found = corpus.examine(sketch if quick else song, model)
        faults += [f"{model}: {fault}" for fault in found]
    return findings, [f"{path.parent.name}/{path.name} {fault}" for fault in faults]


def examine_made(source: str, models: list[str]) -> Results:
    findings, faults = defaultdict(Findings), []
    for song in (*made_songs.parameter_songs(source), *made_songs.effect_songs(source)):
        for model in models:
            findings[model].add(found := read_back(song, model, source))
            faults += [f"{source} to {model}: {kind}: {how}" for kind, how in found.broken.items()]
    return findings, faults


def print_table(totals: dict[str, Findings]) -> None:
    print(
        "| Target | Notes | Lost | Settings | Exact | Approximated | Dropped"
        " | Exact, heard and read back | Latest note | Notes over 30 ms |"
    )
    print("| --- " * 10 + "|")
    for model, found in totals.items():
        settings = found.settings.total()
        shares = " | ".join(f"{found.settings[kind] / settings:.1%}" for kind in Fidelity)
        print(
            f"| `{model}` | {found.notes:,} | {found.notes_lost:,} | {settings:,} | {shares}"
            f" | {found.checked:,} | {found.latest_s * 1000:.0f} ms | {found.late_notes} |"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=FAMILIES, default=ONE_OF_EACH_FAMILY)
    parser.add_argument("--all", dest="models", action="store_const", const=list(FAMILIES))
    parser.add_argument("--quick", action="store_true", help="leave out repeated notes")
    parser.add_argument("--made", action="store_true", help="songs made of every setting instead")
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    options = parser.parse_args()
    if not (options.made or songs()):
        parser.error("../shared/songs is absent")
    totals: defaultdict[str, Findings] = defaultdict(Findings)
    failures = 0
    with ProcessPoolExecutor(options.jobs, initializer=partial(gc.set_threshold, 100_000)) as pool:
        if options.made:
            results = pool.map(partial(examine_made, models=options.models), MADE_FOR)
        else:
            examine = partial(examine_song, models=options.models, quick=options.quick)
            results = pool.map(examine, songs() + game_songs())
        for findings, faults in results:
            for model, found in findings.items():
                totals[model].add(found)
            for fault in faults:
                print(fault, flush=True)
            failures += len(faults)
    print_table(totals)
    print(f"{failures} faults; {sum(os.times()[:4]):.0f} s of processor time")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
