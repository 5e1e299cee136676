"""The examples on the Learn page."""
