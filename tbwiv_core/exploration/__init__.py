"""What a study shows before any joint model: its groups, its incidence and its noise."""
