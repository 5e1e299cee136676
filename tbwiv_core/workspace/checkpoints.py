"""An unfinished automatic fit's draws and positions on disk, from which it can go on."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from tbwiv_core.engines.sampling import Run
from tbwiv_core.fits.auto import Checkpoint
from tbwiv_core.fits.pooling import Pool
from tbwiv_core.workspace.files import new_folder, read_json, remove_folder, write_json


def save_checkpoint(checkpoint: Checkpoint, folder: Path) -> None:
    remove_folder(folder)
    description = {
        "names": list(checkpoint.pool.arrays),
        "thin": checkpoint.pool.thin,
        "rounds": checkpoint.rounds,
        "next_run": asdict(checkpoint.next_run),
        "keeps_draws": checkpoint.keeps_draws,
    }
    with new_folder(folder) as draft:
        write_json(draft / "checkpoint.json", description)
        np.savez(draft / "chains.npz", checkpoint.positions, *checkpoint.pool.arrays.values())


def load_checkpoint(folder: Path) -> Checkpoint | None:
    """Return None if there is none, or it is damaged: the fit can always start again."""
    try:
        saved = read_json(folder / "checkpoint.json")
        with np.load(folder / "chains.npz", allow_pickle=False) as arrays:
            positions, *draws = arrays.values()
        pool = Pool(dict(zip(saved["names"], draws, strict=True)), saved["thin"])
        next_run = Run(**saved["next_run"])
        return Checkpoint(pool, positions, saved["rounds"], next_run, saved["keeps_draws"])
    except Exception:  # a damaged file fails in many ways
        return None
