"""Compile both engines' kernels: ``python -m tests.support.warm_up``."""

import tbwiv_core as tbwiv

if __name__ == "__main__":
    brief = tbwiv.Sampling(warmup=20, draws=50, extend=1)
    tbwiv.fit(tbwiv.simulate(2, n=40).cohort(), tbwiv.ModelSpec(approach="fpca"), brief)
