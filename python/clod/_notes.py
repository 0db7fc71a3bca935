"""What the command prints as a note is a warning here."""

import warnings
from collections.abc import Iterable


def warn(notes: Iterable[str], calls_between: int = 1) -> None:
    """Gives notes as warnings of the line that called the package."""
    for note in notes:
        warnings.warn(note, stacklevel=2 + calls_between)
