"""Plain functions that return Plotly figures. They draw; the numbers come from analysis."""
