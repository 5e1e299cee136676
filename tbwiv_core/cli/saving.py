"""Putting the study that a command has read into the workspace."""

from tbwiv_core.cli.data_options import table_names, with_flags
from tbwiv_core.cli.options import Options
from tbwiv_core.cli.output import notify
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.workspace.datasets import Dataset, unique_name
from tbwiv_core.workspace.store import Store


def saved_dataset(cohort: Cohort, options: Options) -> Dataset:
    """Save a cohort in the workspace, and return its data set.

    It first prints how the study was read, and refuses one that is too small to fit.
    """
    notify([cohort.outcome_in_words, *with_flags(cohort.notices)])
    check_fittable(cohort)
    name = unique_name(options["visits"].name, cohort, Store().datasets())
    how = {key: options[key] for key in ("encoding", "decimal") if options[key]}
    if options["catalog"]:
        how["catalog"] = options["catalog"].name
    return Store().add(cohort, name, files=table_names(options), how=how)
