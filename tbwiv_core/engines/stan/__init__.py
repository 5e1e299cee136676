"""The Stan engine: the programs of ``stan/``, run through cmdstanpy.

``inputs`` turns a Design into their data, ``toolchain`` finds Stan and compiles them, ``sampler``
runs them, and ``bundle`` packs one up for another machine.
"""
