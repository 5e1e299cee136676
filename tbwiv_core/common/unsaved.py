"""The mark of a dataclass's field that is not written to disk with the rest."""

UNSAVED = {"is_unsaved": True}  # as in ``field(metadata=UNSAVED)``
