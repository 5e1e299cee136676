"""An analysis to hand over, as Word, HTML, LaTeX or Excel. ``document`` is the way in."""
