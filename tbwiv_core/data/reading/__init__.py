"""From a file to a Table of text cells, and from cells to numbers and dates."""
