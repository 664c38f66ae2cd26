"""A normal's mean and variance by Metropolis-Hastings, Gibbs and HMC. Synthetic data."""

import numpy as np
from shared import BLUE, GREEN, GREY, ORANGE, panels, sample, save, show

METHODS = [("Metropolis–Hastings", "mh", ORANGE), ("Gibbs", "gibbs", GREEN), ("HMC", "chees", BLUE)]

N = 15
y = np.random.default_rng(1).normal(5, 2, N)
# The posterior is normal-inverse-gamma.
count = N + 0.1
centre = y.sum() / count
shape, scale = 2 + N / 2, 2 + (y @ y - count * centre**2) / 2
typical = scale / shape
mu, variance = np.meshgrid(
    centre + np.sqrt(typical / count) * np.linspace(-4, 4, 100), typical * np.linspace(0.2, 3, 100)
)
density = variance ** -(shape + 1.5) * np.exp(-(scale + count * (mu - centre) ** 2 / 2) / variance)

figure, axes = panels(1, 3, height=3.8, sharex=True, sharey=True)
rows = []
for plot, (name, sampler, colour) in zip(axes, METHODS, strict=True):
    run = sample(
        "mean_and_variance.stan", data={"N": N, "y": y}, sampler=sampler, chains=32, draws=1000
    )
    ess = min(run["mu"]["ess_bulk"], run["variance"]["ess_bulk"]) / run.draws["mu"].size
    rows.append([name, run.mean("mu"), run.mean("variance"), ess, run.verdict])
    plot.contour(mu, variance, density / density.max(), [0.02, 0.2, 0.6], colors=GREY, linewidths=1)
    plot.plot(run.draws["mu"][0, :50], run.draws["variance"][0, :50], "o-", color=colour, lw=0.6)
    plot.set(title=f"{name}\nESS {ess:.0%} of the draws", xlabel="mean μ")
axes[0].set_ylabel("variance σ²")
rows.append(["Exact", centre, scale / (shape - 1), "", ""])
show(["", "mean of mu", "of variance", "ESS a draw", "verdict"], rows)
save(figure)
