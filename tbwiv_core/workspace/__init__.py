"""Saved studies and results, and the queue of ``tasks``. docs/workspace.md gives the format."""
