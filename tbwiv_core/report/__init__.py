"""An analysis to hand over: one HTML file, or its tables for LaTeX and Excel."""
