"""Several models fitted to several sets of rows, with notes that say which they are of."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

from .._errors import Note, Notes, joined, prefixed
from .._premium.fitting import fit_spec
from .._premium.premium_model import PremiumModel
from .._premium.regressions import Regressions
from .._premium.specs import Spec


class Fits:
    """``specs`` are by the name that a message gives each model, such as ``the Tweedie GAM``."""

    def __init__(self, specs: Mapping[str, Spec]) -> None:
        self._specs = specs
        self._first: dict[tuple[str, Hashable], tuple[str, Note]] = {}

    def fit(self, regressions: Regressions, rows: str) -> list[PremiumModel]:
        """Every model, fitted to the ``rows`` described. A model's note is kept only once."""
        models = []
        for name, spec in self._specs.items():
            own = replace(regressions, notes=Notes())  # which still shares its regressions
            with prefixed(f"For {name}"):
                models.append(fit_spec(spec, own))
            for topic, note in own.notes.by_topic().items():
                self._first.setdefault((name, topic), (rows, note))
        return models

    def notes(self) -> Iterator[Note]:
        """Each note once, for all the models that share it."""
        sharing: dict[tuple[str, Note], list[str]] = {}
        for (name, _), found in self._first.items():
            sharing.setdefault(found, []).append(name)
        for (rows, note), names in sharing.items():
            models = "every model" if len(names) == len(self._specs) > 2 else joined(names)
            yield note._replace(message=f"For {models}, {rows}. {note.message}")
