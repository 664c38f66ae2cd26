"""Beta(2, 2) at its hard boundary: reject there, truncate the proposal, or transform it away."""

import numpy as np
from shared import INK, beta_density, histogram, panels, sample, save, show

# The name, the flags and the reference acceptance.
METHODS: list[tuple[str, dict[str, object], object]] = [
    (
        "MALA, rejected outside",
        {"sampler": "mala", "no_transform": True, "step_size": 0.1**0.5},
        0.766,
    ),
    ("Truncated proposal", {"sampler": "mh", "step_size": 0.1**0.5}, ""),
    ("MALA on the logit", {"sampler": "mala", "step_size": 1.5}, ""),
]

figure, axes = panels(1, 3, height=3.3, sharey=True)
x = np.linspace(0, 1, 200)
rows = []
for plot, (name, flags, reference) in zip(axes, METHODS, strict=True):
    run = sample(
        "beta.stan",
        data={"a": 2, "b": 2},
        metric="unit",
        chains=128,
        warmup=500,
        draws=500,
        **flags,
    )
    rows.append([name, run.acceptance, reference, run.mean("x"), run["x"]["sd"], run.verdict])
    histogram(plot, run.draws["x"], np.linspace(0, 1, 41))
    plot.plot(x, beta_density(x, 2, 2), color=INK)
    plot.set(title=f"{name}\nacceptance {run.acceptance:.3f}", xlabel="x")
axes[0].set_ylabel("density")
show(["", "acceptance", "reference", "mean (exact 0.5)", "sd (exact 0.224)", "verdict"], rows)
save(figure)
