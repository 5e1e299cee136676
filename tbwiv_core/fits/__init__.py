"""A fit and what is read from it: tables, LOOIC, curves and checks. ``fitting`` is the way in."""
