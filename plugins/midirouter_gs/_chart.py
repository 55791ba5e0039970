"""The GS implementation chart."""

from midirouter.api import (
    RPNS,
    channel_chart,
    effects_chart,
    markdown_table,
    read_table,
    rows_chart,
)
from midirouter_gs._addresses import all_rows, own_addresses
from midirouter_gs._effects import DELAY, EFX, definitions, relatives
from midirouter_gs._modules import MODULES, SC_88, TABLES
from midirouter_gs._receiver import GS_CONTROLLERS, nrpns
from midirouter_gs._voices import voice_list

_CHOICES = """\
### Reading

- Every model understands every message below, and the voices of every Sound Canvas, because real
  files are written for the later modules. A target is sent only what its model has.
- `auto` reads a song as the first model that has all that it uses.
- A variation that the chosen map lacks is looked for in the others (on `sc-55`, only in map 1).
  It then falls back to the head of its group of eight, and then to the capital tone; an emulated
  `sc-8820` or `sc-8850` instead keeps the sound that it had. A kit number that the map lacks is the
  Standard kit. A drum part ignores a program change in a bank other than 0.
- `sc-8820` is assumed to have the SC-8850's sounds and behaviour. Only the names of the SC-88Pro's
  and SC-8850's drum keys are known; their levels, pans and sends are assumed from the SC-88's.
- Parts on one drum map share its kit and its edits.
- NRPNs are ignored until a GS reset, or until their receive switch is set. `sc-8820` and `sc-8850`
  start as if reset.
- After GM2 System On, banks 120 and 121 select kits and capital tones. GM2 variations are lost.
- A value outside its range is reported and becomes the nearest inside it. An unknown macro is
  reported and ignored. A wrong checksum is repaired, or the message is dropped if so configured.
- One DT1 may set any run of parameters, and may start at any of them.
- Addresses from 40 are the parts of the port that the message came by, and those from 50 the other
  port's of that pair. The SC-8850's other pair is at 60 and 70, as in its dumps; that single
  parameters can be set there is assumed. Double module mode's second set of effects and master
  settings reaches GS targets alone, and is not heard.
- User tones play their source tone, without the stored tone changes. User drum sets take their
  keys when they are selected. Both outlast a reset. Their bulk area, 29, follows a layout that
  SpessaSynth worked out from one song; no document gives it.
- A part that goes through EFX has the sends of EFX in place of its own, as on the SC-8850.
- Footages, part EFX macro and depth, tone remain and output assign are kept but not heard.

### Writing

- Any reset becomes GS Reset, which turns on NRPN and bank select reception.
- `sc-88` has no EFX, which came with the SC-88Pro.
- `gs-piano`, `sc-8820` and `sc-8850` are sent controllers 71 to 78, and only `gs-piano` RPN 5 and
  half pedalling. The others get NRPNs and addresses. No model is sent universal messages, as each
  has addresses for the same things.
- A sound from another family names the module's own tone map, so the front panel cannot alter it.
- Neighbouring addresses share a message, up to 21 bytes of data. A value that the module is known
  to hold is not sent again.
- A port has two drum maps. A third kit plays on the nearer of the other two, and drum parts with
  one kit share their edits when no map is free.
- Kits keep their own key levels, pans and sends; only edits are carried over. Where a kit sends
  no key to the chorus or the delay but another family's drum part does, every key is opened.
  A kit that the map already holds is not chosen again if that would cost edits still in use.
- A delay on the third send goes to the delay. Any other effect there goes to EFX, with one balance
  worked out from its parts' average send. A part goes through it only if that is nearer to its
  share of wet sound than staying dry. A drive has no balance and counts double, so at full dry
  level it takes a send of 64 or more.
- An insert goes to EFX, which takes the average sends of its parts. An insert delay that finds no
  EFX goes to the delay, with its balance as the send.
- Of several effects in use, EFX goes first to a drive, and last to dynamics, tone shaping and a
  delay that has somewhere else to go. Among equals the first keeps it. The rest are reported.
- Voice reserve is dropped if it adds up to more than the model's polyphony.
- A GS device gets 50 ms after a reset, and 40 ms after each message of 32 bytes or more.

### Emulating

- RQ1 is answered for every address and bulk area below, in packets of at most 128 bytes, with one
  packet for each unbroken run. This includes `gs-piano`, though that instrument has no RQ1.
  An older model does not answer for the addresses or ports that only later ones have.
- The identity of `gs-piano` is documented, and that of `sc-8850` measured. The others answer with
  Roland's ID, the GS family code and zeros, which no real module is known to do.
- `sc-8820` and `sc-8850` follow an SC-8850 measured by the soundings project in what the GM resets
  switch off, in RPN 5, and in answering RQ1 `0C 00 00` with each port's parts and drum maps. The
  real unit also dumps area 08 and longer blocks, and answers for `40 01 41` to `40 01 47`. No
  document lays these out, so they are left out.
- Bulk bytes of unknown meaning, the SC-88's extension among them, are returned as they were
  written, and are 0 or absent until then.
- Whatever has an address is kept over a restart, in `state_dir`. It is saved within three seconds
  of a change. Controller positions, GM mode, the display and unknown bulk bytes are not kept.

### Effects

- Roland's tables give the EFX delay times, rates, filter and EQ frequencies, gains, feedback and
  pitch, and the times of the delay. The rate table and those that the piano's document lacks are
  the SC-88Pro's.
- Every other curve is assumed: reverb times and room sizes, pre-LPF, the chorus, depths, drive,
  dynamics, wah, rotor acceleration, lo-fi, and the band pass delay. Each reverb macro lasts as long
  as the General MIDI 2 type that the document pairs it with, but for Hall 2, whose decay was
  measured on an SC-8850.
- Where the document allows 00 to 7F for a choice or a switch, values past the last choice act as
  the last.
- `gs` and `gs-piano` have the document's EFX defaults. The Sound Canvases have the SC-88Pro's.
- The document's stereo delay table has no 60 ms, and the SC-88Pro's has. `sc-88pro` follows its
  own, on which settings from 5C are one step shorter. The others, and `auto`, follow the document.
- An EFX type that is not listed is heard as the one before it in its group of sixteen, or as Thru.
"""
_DISPLAY = (
    ("`10 00 00`", "Text, up to 32 letters"),
    ("`10 01 00` to `10 05 40`", "Pages 1 to 10 of 16 by 16 dots. Page 1 shows at once."),
    ("`10 20 00`", "Show a page. 0 and the display time, `10 20 01`, reach GS targets alone."),
)


def _models() -> str:
    def has(model: str, scope: str) -> str:
        return "yes" if any(row.scope == scope for row in own_addresses(model).rows) else "no"

    return markdown_table(
        ("Model", "Instrument", "Parts", "Sounds", "Delay", "EQ", "EFX", "Display"),
        (
            (
                f"`{name}`",
                module.description,
                module.parts,
                len(voice_list(name).sounds),
                *(has(name, scope) for scope in (DELAY, "eq", EFX)),
                "yes" if module.is_canvas else "no",
            )
            for name, module in MODULES.items()
        ),
    )


def _bulk() -> str:
    return markdown_table(
        ("Section", "Offset", "First address", "Count", "Bits", "Coding"),
        (
            (r["section"], r["offset"], f"`{r['address']}`", r["count"], r["bits"], r["coding"])
            for r in read_table(TABLES / "bulk.tsv")
        ),
    )


def _relatives() -> str:
    return markdown_table(
        ("Number", "Type", "Note", "Sent to"),
        (
            (f"`{bytes(number).hex(' ').upper()}`", kind.name, kind.note, " ".join(kind.models))
            for number, kind in relatives().items()
        ),
    )


def chart() -> str:
    return f"""# Roland GS

Nothing here has been tried on hardware. The facts come from the MIDI implementation of a Roland
piano of 2003, the SC-88Pro and SC-8850 manuals, midiana (Sound Canvas addresses and bulk layout)
and SpessaSynth (macros, and the SC-88Pro's EFX tables and defaults); see [credits](../credits.md).

## Models

{_models()}
## Choices

{_CHOICES}
## Controllers and numbered parameters

On `gs`, `sc-55` and `gs-piano` a part's NRPNs range from 0E to 72.

{channel_chart(GS_CONTROLLERS, RPNS, nrpns(SC_88))}
## Addresses

`p` is a part's block (0 is part 10, 1 to 9 are parts 1 to 9, A to F are parts 11 to 16) or the
number of a drum map or user bank, from 0. `k` is a key or a letter. What an effect's parameter
means depends on its type.

{rows_chart(all_rows())}
## Bulk areas

The system section starts at `48 00 00`, the parts at `48 01 10` with 224 bytes each in block order,
and the drum maps at `49 00 00` and `49 10 00`. A value is two bytes, high nibble first, unless its
coding is `whole`. Offsets are decimal.

{_bulk()}
## Display (model ID 45)

{markdown_table(("Address", "Meaning"), _DISPLAY)}
## Reverb, chorus, delay and EQ

A number is the last byte of the macro's address and then its value. The delay is the unit `aux`.

{effects_chart(kind for kind in definitions() if EFX not in kind.units)}
## EFX types

{effects_chart(kind for kind in definitions() if EFX in kind.units)}
## EFX types heard as a relative

Their level is heard. Their other parameters are kept, but the relative plays with its defaults.

{_relatives()}"""
