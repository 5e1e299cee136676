"""Saved data and fits, and the queue of fits to run. docs/workspace.md gives the format."""
