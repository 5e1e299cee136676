"""Sections that each belong to one page."""
