"""Functions that return Plotly figures, and ``files`` to save them. They compute no result."""
