"""The app's screens, one script a page.

This is a regular package, so that no installed package of the same name can shadow it.
"""
