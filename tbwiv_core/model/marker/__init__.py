"""The marker's submodel: a trajectory, a prior for its effects, and the noise around it."""
