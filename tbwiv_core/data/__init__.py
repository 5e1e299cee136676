"""Read a file, map its columns and check it: a Cohort."""
