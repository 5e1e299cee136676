"""A figure as a file: SVG, PNG, or its numbers.

Plotly's own export needs a Chrome to drive, so Matplotlib draws the figure again.
"""
