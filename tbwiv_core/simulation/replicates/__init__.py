"""The paper's simulation study (its section 4): many replicates, each fitted by many models."""
