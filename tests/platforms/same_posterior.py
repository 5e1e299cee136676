"""Stan's posterior against the built-in engine's, for a model of current curvature."""

import subprocess

import tbwiv_core as tbwiv
from tbwiv_core.engines.stan.toolchain import executable
from tbwiv_core.fits.agreement import agreement, agreement_sentence

if __name__ == "__main__":
    built_by = subprocess.run([executable("curvature"), "info"], capture_output=True, text=True)
    print(*built_by.stdout.splitlines()[:3], sep=", ")
    cohort = tbwiv.simulate(2, n=60).cohort()
    spec = tbwiv.ModelSpec(approach="fpca", wiv="current", baseline="weibull", panels=6)
    by_stan = tbwiv.Sampling(engine="stan", warmup=300, draws=700)  # it is slow
    fits = [tbwiv.fit(cohort, spec, each) for each in (tbwiv.Sampling(), by_stan)]
    print(agreement(*fits).round(3).to_string(), agreement_sentence(*fits), sep="\n")
    assert agreement_sentence(*fits).startswith("The engines agree")
