"""The simulation study of section 4: many simulated data sets, each fitted by many models."""
