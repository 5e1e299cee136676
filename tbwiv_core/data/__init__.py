"""From files to a Cohort, in steps: ``reading``, ``roles``, ``outcome``, ``doubts``, ``cohort``."""
