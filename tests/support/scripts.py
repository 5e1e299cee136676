"""What a script sees of the command line: the keys and the types of each command's JSON."""

import tbwiv_core as tbwiv
from tests.support.cli import ROLES, run_json
from tests.support.wards import as_arguments, ward_tables


def shape(value, place=""):
    """Return the path and the type of every leaf, less those that are null."""
    if isinstance(value, dict):
        return {leaf for key, item in value.items() for leaf in shape(item, f"{place}.{key}")}
    if isinstance(value, list):
        return {leaf for item in value for leaf in shape(item, f"{place}[]")}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return set() if value is None else {f"{place}: {kind}"}


def shapes_of_every_command():
    """Run the commands on one study, in the current folder."""
    data = as_arguments(*ward_tables(200)[:2])
    tbwiv.simulate(2, n=60).visits.to_csv("visits.csv", index=False)
    times, model = ["--landmark=2", "--horizon=5"], ["--approach=fpca", "--engine=laplace"]
    fits = [run_json("fit", *data, *model, f"--wiv={wiv}") for wiv in ("none", "current")]
    ids = [fit["id"] for fit in fits]
    more = ["--placebo=1", "--by=Gender", "--adjust-marker=Sodium"]
    found = {
        "check": run_json("check", *data),
        "fpca": run_json("fpca", "visits.csv", *ROLES),
        "fit": fits[1],
        "compare": run_json("compare", *ids),
        "predict": run_json("predict", ids[1], "tests.csv", "--subjects=patients.csv", *times),
        "validate": run_json("validate", *ids, "--folds=2", *times),
        "verdict": run_json("verdict", *data, *more),
        "screen": run_json(
            "screen", *(each for each in data if "where" not in each), "--each=Analyte"
        ),
        "study": run_json(
            "study",
            "--case=2",
            "--wiv=current",
            *model,
            "--no-benchmark",
            "--n=60",
            "--replicates=2",
        ),
        "list": run_json("list"),
    }
    return {command: sorted(shape(value)) for command, value in found.items()}
