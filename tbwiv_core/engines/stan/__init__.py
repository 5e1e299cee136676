"""The Stan engine: the programs of ``stan/``, run through cmdstanpy.

``programs`` reads them, ``inputs`` turns a Design into their data, ``toolchain`` finds Stan and
compiles them with what ``compiler`` finds, and ``sampler`` runs them.
"""
