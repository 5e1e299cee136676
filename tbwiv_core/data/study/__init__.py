"""One upload, and the questions that can be asked of it."""
