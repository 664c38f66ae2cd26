"""Eight schools (Rubin 1981), centred and not, by HMC and by MALA."""

import numpy as np
from shared import BLUE, INK, RED, histogram, panels, sample, save, show

EFFECT = np.array([28, 8, -3, 7, -1, 1, 18, 12])
ERROR = np.array([15, 10, 16, 11, 9, 11, 10, 18])
FORMS: list[tuple[str, str, dict[str, object]]] = [
    ("Centred", "eight_schools_centred.stan", {"data": {"effect": EFFECT, "error": ERROR}}),
    ("Non-centred", "eight_schools", {}),
]

# The effects and mu integrate out, which leaves the density of log tau.
log_tau, spacing = np.linspace(-10, 6, 1601, retstep=True)
tau = np.exp(log_tau)
weight = 1 / (ERROR**2 + tau[:, None] ** 2)
mu = weight @ EFFECT / weight.sum(axis=1)
misfit = (weight * (EFFECT - mu[:, None]) ** 2).sum(axis=1)
mass = tau * np.sqrt(weight.prod(axis=1) / weight.sum(axis=1)) * np.exp(-misfit / 2)
mass /= mass.sum()

figure, axes = panels(2, 4, height=5.4, sharex=True, sharey="row")
places = iter(axes.T)
rows = []
for form, model, data in FORMS:
    for name, sampler, thin in [("HMC", "chees", 1), ("MALA", "mala", 10)]:
        # A fixed warm-up stops the run from shrinking its step against the divergences.
        run = sample(model, sampler=sampler, chains=32, warmup=500, draws=1000, thin=thin, **data)
        means = [run.mean("mu"), run.mean("tau"), (run.draws["tau"] < 1).mean()]
        rows.append([f"{form} {name}", *means, run.summary["divergences"], run.verdict])
        funnel, density = next(places)
        x, y = np.log(run.draws["tau"]).ravel(), run.draws["theta[1]"].ravel()
        diverged = np.flatnonzero(run.draws["divergent__"])
        diverged = diverged[:: 1 + len(diverged) // 100]
        funnel.plot(x[::40], y[::40], "o", color=BLUE, ms=1.5, mew=0)
        funnel.plot(x[diverged], y[diverged], "o", color=RED, ms=3, mew=0, label="divergent")
        funnel.set(title=f"{form}, {name}\n{run.verdict}", xlim=(-4, 4), ylim=(-20, 50))
        histogram(density, x, np.linspace(-4, 4, 41))
        density.plot(log_tau, mass / spacing, color=INK, lw=1.2, label="exact")
        density.set_xlabel("log τ")
axes[0, 0].set_ylabel(r"$\theta_1$")
for first in axes[:, 0]:
    first.legend(loc="upper left", handlelength=1)
axes[1, 0].set_ylabel("density")
rows.append(
    ["Exact", mass @ mu, mass @ tau, np.interp(-spacing / 2, log_tau, mass.cumsum()), "", ""]
)
show(["", "mean of mu", "mean of tau", "P(tau < 1)", "divergences", "verdict"], rows)
save(figure)
