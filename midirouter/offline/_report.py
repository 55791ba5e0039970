"""What a conversion kept, approximated and dropped."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from midirouter._text import hex_bytes, printable
from midirouter.dialect._outcome import EXACT, Fidelity, Outcome, worst
from midirouter.neutral._describe import in_own_words

LATE_S = 0.03
_FAILURE = "internal error at"


def clock_time(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes}:{milliseconds / 1000:06.3f}"


@dataclass
class Report:
    source: str
    target: str
    slot_names: Mapping[str, str] = field(default_factory=dict)  # The source's.
    # Each message of the source counts once, by the worst that happened to any of its meaning.
    messages: Counter[Fidelity] = field(default_factory=Counter)
    reasons: Counter[Outcome] = field(default_factory=Counter)
    first_s: dict[Outcome, float] = field(default_factory=dict)
    faults: Counter[str] = field(default_factory=Counter)
    notes_read: int = 0
    notes_written: int = 0
    adds_reset: bool = False
    lead_in_s: float = 0.0
    bytes_read: int = 0
    bytes_written: int = 0
    # On a MIDI cable, against the original: the latest note, and those over `LATE_S`.
    latest_note_s: float = 0.0
    late_notes: int = 0
    first_late_s: float = 0.0
    crowded: int = 0  # The silences after resets and dump packets that notes cut short.
    warnings: list[str] = field(default_factory=list)

    def count_late_note(self, late_s: float, seconds: float) -> None:
        self.latest_note_s = max(self.latest_note_s, late_s)
        if late_s > LATE_S:
            self.first_late_s = self.first_late_s if self.late_notes else seconds
            self.late_notes += 1

    def warn_of_failure(self, message: bytes, error: Exception) -> None:
        if not any(warning.startswith(_FAILURE) for warning in self.warnings):
            self.warnings.append(f"{_FAILURE} {hex_bytes(message)}: {error!r}")

    def warn_of_timing(self) -> None:
        if self.crowded:
            self.warnings.append(
                f"notes leave a reset or a dump too little time in {self.crowded} place(s);"
                " they were not moved"
            )
        if self.late_notes:
            self.warnings.append(
                f"on a MIDI cable, {self.late_notes} note(s) come over {LATE_S * 1000:.0f} ms later"
                f" than in the original (first at {clock_time(self.first_late_s)})"
            )

    def count(self, outcomes: Sequence[Outcome], seconds: float) -> None:
        if len(outcomes) == 1 and outcomes[0] is EXACT:
            self.messages[Fidelity.EXACT] += 1
            return
        self.messages[worst(outcomes).fidelity] += 1
        self.add_losses(outcomes, seconds)

    def add_losses(self, outcomes: Sequence[Outcome], seconds: float) -> None:
        for outcome in dict.fromkeys(each for each in outcomes if each.fidelity):
            outcome = outcome._replace(reason=in_own_words(outcome.reason, self.slot_names))
            self.reasons[outcome] += 1
            self.first_s.setdefault(outcome, seconds)

    def _losses(self) -> list[tuple[Outcome, int]]:
        return sorted(self.reasons.most_common(), key=lambda item: -item[0].fidelity)

    def as_json(self) -> dict[str, object]:
        return {
            "from": self.source,
            "to": self.target,
            "messages": self.messages.total(),
            **{fidelity.name.lower(): self.messages[fidelity] for fidelity in Fidelity},
            "notes_read": self.notes_read,
            "notes_written": self.notes_written,
            "adds_reset": self.adds_reset,
            "lead_in_s": round(self.lead_in_s, 6),
            "bytes_read": self.bytes_read,
            "bytes_written": self.bytes_written,
            "latest_note_s": round(self.latest_note_s, 6),
            "late_notes": self.late_notes,
            "losses": [
                {
                    "outcome": outcome.fidelity.name.lower(),
                    "reason": outcome.reason,
                    "count": count,
                    "first_s": round(self.first_s[outcome], 6),
                }
                for outcome, count in self._losses()
            ],
            "faults": [{"fault": fault, "count": n} for fault, n in self.faults.most_common()],
            "warnings": self.warnings,
        }

    def lines(self) -> Iterator[str]:
        counts = ", ".join(f"{self.messages[kind]} {kind.name.lower()}" for kind in Fidelity)
        yield f"{self.source} -> {self.target}: {counts}"
        if self.notes_read:
            yield f"notes: {self.notes_read} read, {self.notes_written} written"
            yield (
                f"cable: {self.bytes_read} bytes became {self.bytes_written};"
                f" the latest note is {self.latest_note_s * 1000:.0f} ms behind the original's"
            )
        if self.adds_reset:
            yield "the song had no reset, so one was added"
        if self.lead_in_s:
            yield f"the music starts {self.lead_in_s * 1000:.0f} ms later, to let the set-up arrive"
        heading = None
        for outcome, count in self._losses():
            if outcome.fidelity != heading:
                heading = outcome.fidelity
                yield f"{heading.name.lower()}:"
            first = clock_time(self.first_s[outcome])
            yield printable(f"{count:7}  {outcome.reason} (first at {first})")
        if self.faults:
            yield "faults in the source:"
            yield from (printable(f"{n:7}  {fault}") for fault, n in self.faults.most_common())
