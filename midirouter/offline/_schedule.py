"""Fitting settings between a song's notes, which stay where they are, so that none is late.

Where the cable is too full, a sweep loses steps, then settings go earlier, and what still does not
fit goes later unless a note needs it. Times are the song's own; the lead-in is added elsewhere.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import accumulate, chain

from midirouter.midi._song import MOST_PORTS, Clock
from midirouter.offline._cable import Cables, arrivals
from midirouter.offline._cues import EVERY_LANE, Cue

# A sweep loses steps once the cable is this far behind, but keeps one in each `_SWEEP_STEP_S`.
_BACKLOG_S = 0.01
_SWEEP_STEP_S = 0.04
_MOST_EARLY_HEARD_S = 0.25
_MOST_MOVED_S = 2.0
# A setting counts as needed when a note of its part follows within one to two of these.
_SOON_S = 0.05
# More than this many cues are not weighed again at every note.
_MOST_WAITING = 1024


def is_note(cue: Cue) -> bool:
    return cue.data[0] < 0xA0


def tight_passages(music: Sequence[Cue]) -> list[slice]:
    """The opening, and each other stretch in which something must move: from a note to a note."""
    times = [cue.at_s for cue in music]
    troubles = (c.at_s for c, through_s in arrivals(music) if c.pause_s or through_s > c.due_s)
    passages: list[slice] = []
    notes = [place for place, cue in enumerate(music) if is_note(cue)]
    for at_s in chain(times[:1], troubles):
        first = bisect_right(notes, bisect_left(times, at_s - _MOST_MOVED_S)) - 1
        last = bisect_left(notes, bisect_right(times, at_s + _MOST_MOVED_S) - 1)
        start, stop = notes[first], notes[last] + 1 if last < len(notes) else len(music)
        if passages and start < passages[-1].stop:
            start = passages.pop().start
        passages.append(slice(start, stop))
    return passages


def thin(cues: Sequence[Cue]) -> tuple[list[Cue], list[Cue]]:
    """The cues to send, and the steps of sweeps that are left out. A last value never is."""
    following: dict[Hashable, tuple[float, int]] = {}  # The time of each sweep's next step.
    struck: list[int] = []  # The lanes of the notes and barriers that have been passed.
    next_steps: list[float] = []
    for cue in reversed(cues):
        at_s = math.inf
        if cue.sweep is not None:
            at_s, passed = following.get(cue.sweep, (math.inf, 0))
            is_near = at_s - cue.at_s <= _SWEEP_STEP_S
            if not is_near or any(lanes & cue.lanes for lanes in struck[passed:]):
                at_s = math.inf
            following[cue.sweep] = (cue.at_s, len(struck))
        elif is_note(cue) or cue.lanes == EVERY_LANE:
            struck.append(cue.lanes)
        next_steps.append(at_s)
    cables, kept, left_out = Cables(), [], []
    last_sent: dict[Hashable, float] = {}
    for cue, next_s in zip(cues, reversed(next_steps), strict=True):
        backlog_s = cables.free_s[cue.port] - cue.at_s
        if next_s < math.inf and backlog_s > _BACKLOG_S:
            is_stale = next_s - last_sent.get(cue.sweep, -math.inf) > _SWEEP_STEP_S
            if not is_stale or backlog_s > _SWEEP_STEP_S or next_s == cue.at_s:
                left_out.append(cue)
                continue
        last_sent[cue.sweep] = cue.at_s
        cables.send(cue.at_s, cue.port, len(cue.data))
        kept.append(cue)
    return kept, left_out


def advance(music: Sequence[Cue], clock: Clock) -> tuple[list[Cue], list[Cue], list[float]]:
    """Move settings earlier where notes press. `music` begins with the first note.

    Returns those that now come before that note, the rest, and when each port must be free for it.
    """
    cables, notes_through = Cables(), []
    for cue in filter(is_note, music):
        cables.send(cue.at_s, cue.port, len(cue.data))
        notes_through.append(tuple(cables.free_s))
    latest = [math.inf] * MOST_PORTS  # By when each cable must be free for what has been placed.
    next_s = math.inf
    placed: list[Cue] = []
    waiting: list[Cue] = []  # Both latest first.
    for note in reversed(music):
        if not is_note(note):
            waiting.append(note)
            continue
        free = notes_through.pop()
        held = _held_by(note, waiting[::-1], -1)
        owed = _wire_time(waiting, held)
        passed, still_waiting = 0, []
        floors = list(accumulate((cue.earliest_s for cue in reversed(waiting)), max))
        for cue in waiting:
            port, is_held = cue.port, id(cue) in held
            owed[port] -= cue.wire_s * is_held
            start_s = latest[port] - cue.wire_s
            if cue.pause_s:
                start_s = min(latest[port], next_s) - cue.pause_s - cue.wire_s
            earliest_s = max(max(free[port], note.at_s) + owed[port], floors.pop())
            if not is_held and (start_s < earliest_s or cue.lanes & passed):
                passed |= cue.lanes
                still_waiting.append(cue)
                continue
            if (at_s := min(next_s, max(start_s, earliest_s))) < cue.at_s:
                cue = _at(cue, max(note.tick, math.floor(clock.tick(at_s) + 1e-6)), clock)
            placed.append(cue)
            latest[port], next_s = start_s, cue.at_s
        waiting = still_waiting
        placed.append(note)
        latest = [max(pair) for pair in zip(latest, free, strict=True)]
        latest[note.port] = min(latest[note.port], max(note.due_s, free[note.port])) - note.wire_s
        next_s = note.at_s
    return waiting[::-1], placed[::-1], latest


def defer(music: Sequence[Cue], cables: Cables, clock: Clock) -> tuple[list[Cue], list[Cue], int]:
    """Move settings later where notes press, and to leave the target its silences.

    Also returns those that a later value overtook, and how many silences the notes cut short.
    """
    room = _room_before_notes(music)
    placed: list[Cue] = []
    waiting: list[Cue] = []
    overtaken: list[Cue] = []
    now_s = quiet_s = -math.inf
    crowded = 0
    end = Cue(math.inf, 0, 0, 0, b"\x80", 0)
    for note in (*music, end):
        if not is_note(note):
            waiting.append(note)
            continue
        latest = room.pop()
        held = _held_by(note, waiting[::-1], 1)
        owed = _wire_time(waiting, held)
        passed, still_waiting = 0, []
        for cue in waiting:
            port, is_held = cue.port, id(cue) in held
            owed[port] -= cue.wire_s * is_held
            at_s = max(cue.at_s, now_s, quiet_s)
            through_s = max(at_s, cables.free_s[port]) + cue.wire_s
            limit_s = latest[port] - cue.pause_s
            # A whole silence is looked for at first; then one that delays no note too much.
            if cue.pause_s and note.at_s - cue.at_s < _MOST_MOVED_S / 2:
                limit_s = min(limit_s, note.at_s - cue.pause_s)
            fits = at_s <= note.at_s and through_s + owed[port] <= limit_s
            if not is_held and (not fits or cue.lanes & passed):
                passed |= cue.lanes
                still_waiting.append(cue)
                continue
            if at_s > cue.at_s:
                tick = math.ceil(clock.tick(at_s) - 1e-6)
                cue = _at(cue, tick if note is end else min(tick, note.tick), clock)
            through_s = cables.send(cue.at_s, port, len(cue.data))
            placed.append(cue)
            now_s = cue.at_s
            if cue.pause_s:
                quiet_s = through_s + cue.pause_s
        newest = {cue.sweep: cue for cue in still_waiting}
        waiting = []
        for cue in still_waiting:
            (waiting if cue.sweep is None or newest[cue.sweep] is cue else overtaken).append(cue)
        if note is not end:
            placed.append(note)
            cables.send(note.at_s, note.port, len(note.data))
            crowded += quiet_s > note.at_s + 1e-6
            now_s, quiet_s = note.at_s, -math.inf
    return placed, overtaken, crowded


def _held_by(note: Cue, waiting: Sequence[Cue], direction: int) -> set[int]:
    """The ids of the cues that cannot pass `note`. `waiting` has the nearest to it first."""
    held, lanes = set(), note.lanes if len(waiting) <= _MOST_WAITING else EVERY_LANE
    for cue in waiting:
        reach_s = _MOST_EARLY_HEARD_S if cue.is_heard and direction < 0 else _MOST_MOVED_S
        is_far = (note.at_s - cue.at_s) * direction > reach_s
        is_too_soon = direction < 0 and cue.earliest_s > note.at_s
        if is_far or is_too_soon or cue.lanes & lanes:
            held.add(id(cue))
            lanes |= cue.lanes
    return held


def _wire_time(cues: Sequence[Cue], ids: set[int]) -> list[float]:
    seconds = [0.0] * MOST_PORTS
    for cue in cues:
        seconds[cue.port] += cue.wire_s * (id(cue) in ids)
    return seconds


def _room_before_notes(music: Sequence[Cue]) -> list[tuple[float, ...]]:
    """By when each cable must be free before each note, and before the end; the last first."""
    latest = [math.inf] * MOST_PORTS
    room = [tuple(latest)]
    soon = less_soon = 0
    since_s = math.inf
    for cue in reversed(music):
        if since_s - cue.at_s > _SOON_S:
            soon, less_soon = 0, soon if since_s - cue.at_s < 2 * _SOON_S else 0
            since_s = cue.at_s
        if is_note(cue) or cue.lanes & (soon | less_soon):
            soon |= cue.lanes
            latest[cue.port] = min(latest[cue.port], cue.due_s) - cue.wire_s
        if is_note(cue):
            room.append(tuple(latest))
    return room


def _at(cue: Cue, tick: int, clock: Clock) -> Cue:
    return replace(cue, tick=tick, at_s=clock.seconds(tick))
