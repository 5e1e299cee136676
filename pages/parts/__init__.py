"""Sections and tabs of the pages, kept here so that each page's script stays short."""
