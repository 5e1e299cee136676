"""Which column is which, which rows count, and the clock that they share."""
