"""The survival submodel: a baseline, a list of terms, and the integral of the hazard."""
