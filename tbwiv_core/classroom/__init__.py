"""A class on one computer: a workspace for each browser, and one that does the work for all.

``room`` has the folders and the limits. ``relay`` carries requests from the students' workspaces
to the common one, and results back, by the steps in ``copying``.
"""
