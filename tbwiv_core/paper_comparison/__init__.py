"""The comparison of the paper's section 5: its 13 ``models``, fitted into one ``table``."""
