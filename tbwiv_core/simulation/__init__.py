"""The simulation cases of section 4 of the paper."""
