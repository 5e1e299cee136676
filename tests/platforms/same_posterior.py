"""Stan's posterior against the built-in engine's, for a model of current curvature."""

import subprocess

import tbwiv_core as tbwiv
from tbwiv_core.analysis.agreement import agreement, stan_settings, verdict
from tbwiv_core.engines.stan.toolchain import executable

if __name__ == "__main__":
    built_by = subprocess.run([executable("curvature"), "info"], capture_output=True, text=True)
    print(*built_by.stdout.splitlines()[:3], sep=", ")
    cohort = tbwiv.simulate(2, n=150).cohort()
    spec, sampling = tbwiv.ModelSpec(approach="fpca", wiv="current"), tbwiv.Sampling()
    fits = [tbwiv.fit(cohort, spec, each) for each in (sampling, stan_settings(sampling))]
    print(agreement(*fits).round(3).to_string(), verdict(*fits), sep="\n")
    assert verdict(*fits).startswith("The engines agree")
