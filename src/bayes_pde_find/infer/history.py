"""pyabc's `History`, the database in which it records an analysis."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._util.files import PathLike, replacing
from ._pyabc import pyabc


class MemoryHistory(pyabc.History):
    """A History in memory, for the models named in `models`. Close it when it is done with.

    pyabc's own ``store_initial_data`` runs git in the working folder, which can fail in a
    repository that another user owns. So the analysis's record is made here.
    """

    def __init__(self, models: Sequence[str]) -> None:
        super().__init__("sqlite://", stores_sum_stats=False)
        record = pyabc.storage.db_model.ABCSMC(start_time=datetime.datetime.now())
        self._database: Any = self._session
        self._database.add(record)
        self._database.commit()
        self.id = record.id
        self.store_pre_population(None, {}, {}, list(models))

    def save(self, path: PathLike) -> None:
        """Write the database, which ``pyabc.History(f"sqlite:///{path}")`` then opens."""
        with replacing(Path(path)) as (draft,):
            draft.write_bytes(self._database.connection().connection.serialize())

    def close(self) -> None:
        """pyabc leaves a database in memory open, and SQLite objects if a thread collects it."""
        self._database.close()
        self._database.get_bind().dispose()
