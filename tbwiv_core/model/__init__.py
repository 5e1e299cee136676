"""From a ModelSpec and a Cohort to the Design that an engine samples."""
