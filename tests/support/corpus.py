"""What must hold when a real song is converted. Used by the tests and by benchmarks/corpus.py."""

from collections import Counter
from dataclasses import replace

from midirouter.dialect._outcome import Fidelity
from midirouter.midi._smf import encode_smf
from midirouter.midi._song import END_OF_TRACK, PORT, is_meta
from midirouter.midi._song_file import parse_song
from midirouter.offline._song_conversion import Conversion, convert_song
from tests.support import readback
from tests.support.listener import Listener, bad_checksum, is_foreign

OWN_MODELS = {"gm": "gm", "gm2": "gm2", "gs": "sc-88", "xg": "mu100", "piano": "sh3"}
LATER_MODELS = ("sc-88pro", "sc-8820", "sc-8850")  # The files' names begin with these.
GESTURES = (1, 7, 10, 11, 64, 67, 74)


def own_model(path):
    if path.parent.parent.name == "mt32":
        return "mt-32"
    later = (model for model in LATER_MODELS if path.name.startswith(model))
    return OWN_MODELS.get(path.parent.name) or next(later, "mu2000")


def sketch(song):
    """Every setting of the song, with each key once a voice and few gestures."""
    tracks = []
    for track in song.tracks:
        seen, gestures = set(), Counter()
        tracks.append([])
        for tick, data in track:
            kind = data[0] >> 4
            if kind in (0x8, 0x9):
                key = (data[0] % 16, data[1], kind == 0x9 and data[2] > 0)
                if key in seen:
                    continue
                seen.add(key)
            elif kind in (0xA, 0xD, 0xE) or (kind == 0xB and data[1] in GESTURES):
                gestures[data[: 1 + (kind == 0xB)]] += 1
                if gestures[data[: 1 + (kind == 0xB)]] > 3:
                    continue
            elif kind == 0xC:
                seen.clear()
            tracks[-1].append((tick, data))
    return replace(song, tracks=tracks)


def converted(song, target, source="auto"):
    """The song as a file's next reader finds it, and the report."""
    result, report = convert_song(song, target, source)
    return parse_song(encode_smf(result)), report


def note_times(song):
    return [seconds for seconds, _, m in song.messages() if m[0] >> 4 == 9 and m[2]]


def _strikes(song):
    return sum(m[0] >> 4 == 9 and m[2] > 0 for track in song.tracks for _, m in track)


def metas(song):
    """A track that changes port as it goes may have to do so more often."""
    return [
        [data for _, data in track if is_meta(data) and data[:2] not in (END_OF_TRACK, PORT)]
        for track in song.tracks
    ]


def hanging_notes(song):
    held = Counter()
    for _, port, message in song.messages():
        if message[0] < 0xA0:
            key = (port, message[0] % 16, message[1])
            held[key] = (
                held[key] + 1 if message[0] >= 0x90 and message[2] else max(0, held[key] - 1)
            )
    return held.total()


def examine(song, target):
    """The read-back's findings, and everything that is wrong with the conversion, in words."""
    conversion = Conversion(song, target)
    result = parse_song(encode_smf(conversion.result))
    findings = readback.check(conversion, result, target)
    broken = [f"{kind}: {example}" for kind, example in findings.broken.items()]
    return findings, [*broken, *_faults(song, target, result, conversion.report)]


def _faults(song, target, result, report):
    heard = Listener(target, result.messages())
    before, after = _strikes(song), _strikes(result)
    named = sum(
        count
        for outcome, count in report.reasons.items()
        if outcome.fidelity == Fidelity.DROPPED and outcome.reason.startswith(("drum ", "note "))
    )
    # A channel that several parts share may need a note for each.
    if after < before - named:
        yield f"{before - after - named} notes were lost without a word"
    if (hanging := hanging_notes(result)) and hanging > hanging_notes(song):
        yield "notes are left hanging"
    if metas(result) != metas(song):
        yield "tracks, tempo or text have changed"
    yield from {f"foreign SysEx {m[:8].hex(' ')}" for m in heard.sysex if is_foreign(m, target)}
    yield from {f"bad checksum {m.hex(' ')}" for m in heard.sysex if bad_checksum(m)}
    yield from (f"missing voice {slot}" for slot in sorted(heard.missing_voices()))
    yield from result.warnings


def changes_on_own_model(song, model):
    """The messages that differ, other than by a mended checksum."""
    before = [(port, m) for _, port, m in song.messages()]
    after = [(port, m) for _, port, m in converted(song, model, model)[0].messages()]
    if len(before) != len(after):
        return [f"{len(before)} messages became {len(after)}"]
    return [
        f"{old[1].hex(' ')} became {new[1].hex(' ')}"
        for old, new in zip(before, after, strict=True)
        if old != new and not (old[1][0] == 0xF0 and bad_checksum(old[1]))
    ]
