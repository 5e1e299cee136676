"""Checks of what a study, a model or a fit cannot support. Each gives a notice, or None."""
