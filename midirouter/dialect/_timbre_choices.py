"""The user's own choice of sound for a timbre that a source uploads."""

from collections.abc import Iterable

from midirouter._errors import UsageError
from midirouter.dialect._model import Model
from midirouter.dialect._named_sounds import find_melodic_voice
from midirouter.neutral._sounds import Sound

_PROGRAMS = 128


def chosen_sound(choice: object, models: Iterable[Model]) -> Sound:
    """A General MIDI program from 1, or a voice of any model by name. Raises ValueError."""
    if type(choice) is int and 1 <= choice <= _PROGRAMS:
        return Sound(f"program {choice}", choice - 1, identities=(f"gm.{choice - 1}",))
    if not isinstance(choice, str):
        raise ValueError(f"must be a voice's name or a General MIDI program from 1 to {_PROGRAMS}")
    try:
        return find_melodic_voice({model.name: model for model in models}, choice)
    except UsageError as error:
        raise ValueError(str(error)) from None
