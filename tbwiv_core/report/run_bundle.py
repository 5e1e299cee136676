"""Fit this folder's model with cmdstanpy: ``python run.py``, or ``python run.py EXECUTABLE``.

Draws go to output/, on the model's own scale. summary.csv is in the units of the data.
"""

import json
import sys
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd


def main(folder: Path, executable: str | None) -> None:
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    if executable:
        model = cmdstanpy.CmdStanModel(exe_file=executable)
    else:
        model = cmdstanpy.CmdStanModel(folder / "model.stan", stanc_options={"O1": True})
    starts = [json.loads(path.read_text()) for path in sorted(folder.glob("start-*.json"))]
    fit = model.sample(
        folder / "data.json", inits=starts, output_dir=folder / "output", **settings["sample"]
    )

    draws = fit.draws_pd()
    if "log_noise_sd" in draws:
        draws["sigma2"] = np.exp(2 * draws["log_noise_sd"])
    reported = pd.DataFrame(
        {name: draws[column] * unit for name, (column, unit) in settings["reported"].items()}
    )
    summary = reported.describe([0.025, 0.975]).T[["mean", "std", "2.5%", "97.5%"]]
    summary.to_csv(folder / "summary.csv")
    print(summary)
    print("Check convergence before you use these: `stansummary output/*.csv`, or ArviZ.")


if __name__ == "__main__":
    main(Path(__file__).parent, sys.argv[1] if len(sys.argv) > 1 else None)
