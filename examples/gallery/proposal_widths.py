"""A random walk on Beta(3, 9) with a tiny, a moderate and a wide proposal."""

import numpy as np
from shared import BLUE, INK, beta_density, histogram, panels, sample, save, show, summarise

# The proposal's sd, and the reference acceptance.
WIDTHS = {0.0008: 0.998, 0.08: 0.795, 1: 0.146}

figure, axes = panels(2, 3, height=5.4, sharey="row")
x = np.linspace(0, 0.8, 200)
rows = []
for (trace, density), (width, reference) in zip(axes.T, WIDTHS.items(), strict=True):
    flags = {"sampler": "rwm", "no_transform": True, "metric": "unit", "step_size": width}
    flags |= {"data": {"a": 3, "b": 9}}
    # Long enough for the narrowest walk to reach the mass, where the reference applies.
    many = summarise("beta.stan", chains=32, warmup=0, draws=200, thin=1000, **flags)
    one = sample("beta.stan", chains=1, init={"x": 0.5}, warmup=0, draws=10_000, **flags)
    rows.append([str(width), many.acceptance, reference, one.mean("x"), one.verdict])
    trace.plot(one.draws["x"][0, :500], color=BLUE, lw=0.9)
    trace.set(title=f"sd {width}: acceptance {many.acceptance:.3f}", xlabel="draw", ylim=(0, 0.8))
    histogram(density, one.draws["x"], np.linspace(0, 0.8, 33))
    density.plot(x, beta_density(x, 3, 9), color=INK)
    density.set(title=f"10,000 draws: ESS {one['x']['ess_bulk']:,.0f}", xlabel="x", ylim=(0, 5))
axes[0, 0].set_ylabel("x")
axes[1, 0].set_ylabel("density")
show(["sd", "acceptance", "reference", "one chain's mean (exact 0.25)", "its verdict"], rows)
save(figure)
