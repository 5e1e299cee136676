"""Forecasts from the visits up to a landmark, and how good they are on subjects left out."""
