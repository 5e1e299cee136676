"""Small helpers that every folder may use: errors, array types, paths and plain text."""
