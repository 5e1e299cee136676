"""Forecasts from the visits up to a landmark, and their accuracy. ``predicting`` is the way in."""
