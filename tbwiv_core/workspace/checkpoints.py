"""An unfinished automatic fit's draws and positions on disk, from which it can go on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tbwiv_core.engines.sampling import Run
from tbwiv_core.fits.auto import Checkpoint
from tbwiv_core.fits.pooling import PooledDraws
from tbwiv_core.workspace.converter import read_record, write_record
from tbwiv_core.workspace.files import new_folder, remove_folder


@dataclass(frozen=True)
class _CheckpointRecord:
    """The content of ``checkpoint.json``. ``names`` has the arrays of draws, in saved order."""

    names: list[str]
    thin: int
    rounds: int
    next_run: Run
    keeps_draws: bool


def save_checkpoint(checkpoint: Checkpoint, folder: Path) -> None:
    """Save the checkpoint as this folder, in place of any earlier one."""
    remove_folder(folder)
    pool = checkpoint.pool
    record = _CheckpointRecord(
        list(pool.arrays), pool.thin, checkpoint.rounds, checkpoint.next_run, checkpoint.keeps_draws
    )
    with new_folder(folder) as draft:
        write_record(draft / "checkpoint.json", record)
        np.savez(draft / "chains.npz", checkpoint.positions, *pool.arrays.values())


def load_checkpoint(folder: Path) -> Checkpoint | None:
    """Return the checkpoint, or None if it is missing or damaged: a fit can always start again."""
    try:
        record = read_record(folder / "checkpoint.json", _CheckpointRecord)
        with np.load(folder / "chains.npz", allow_pickle=False) as arrays:
            positions, *draws = arrays.values()
        pool = PooledDraws(dict(zip(record.names, draws, strict=True)), record.thin)
        return Checkpoint(pool, positions, record.rounds, record.next_run, record.keeps_draws)
    except Exception:  # a damaged file fails in many ways
        return None
