"""Dirichlet(3, 6, 4) by a random walk on its first two shares, and by Gibbs."""

import numpy as np
from shared import BLUE, GREY, INK, ORANGE, panels, sample, save, show

CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
WALK = {"sampler": "rwm", "no_transform": True, "metric": "unit"}
# The name, the flags and the reference acceptance.
METHODS: list[tuple[str, dict[str, object], object]] = [
    ("Walk, sd 0.04", {**WALK, "step_size": 0.04}, 0.815),
    ("Walk, sd 0.2", {**WALK, "step_size": 0.2}, 0.319),
    ("Walk, sd 1", {**WALK, "step_size": 1}, 0.023),
    ("Gibbs", {"sampler": "gibbs"}, 1.0),
]

grid = np.array([[i, j, 60 - i - j] for i in range(61) for j in range(61 - i)]) / 60
density = np.prod(grid ** np.array([2, 5, 3]), axis=1)
figure, axes = panels(1, 4, height=3)
rows = []
for plot, (name, flags, reference) in zip(axes, METHODS, strict=True):
    run = sample("dirichlet.stan", chains=32, warmup=1000, draws=1000, **flags)
    shares = [f"theta[{k}]" for k in (1, 2, 3)]
    rows.append([name, run.acceptance, reference, *map(run.mean, shares)])
    path = np.array([run.draws[share][0, :150] for share in shares]).T @ CORNERS
    plot.fill(*CORNERS.T, fill=False, color=INK, lw=1)
    plot.tricontour(
        *(grid @ CORNERS).T, density / density.max(), [0.05, 0.3, 0.7], colors=GREY, linewidths=1
    )
    if name == "Gibbs":
        plot.plot(*path.T, "o", color=ORANGE, ms=2.5)
    else:
        plot.plot(*path.T, "o-", color=BLUE, ms=2.5, lw=0.5)
    for k, (x, y) in enumerate(CORNERS, 1):
        plot.text(x, y + (0.06 if y else -0.07), rf"$\theta_{k}$", ha="center", va="center")
    ess = min(run[share]["ess_bulk"] for share in shares) / run.draws[shares[0]].size
    plot.set(
        title=f"{name}\nESS {ess:.1%} of the draws",
        aspect="equal",
        xlim=(-0.06, 1.06),
        ylim=(-0.1, 1),
    )
    plot.set_axis_off()
rows.append(["Exact", "", "", 3 / 13, 6 / 13, 4 / 13])
show(["", "acceptance", "reference", "mean of theta[1]", "theta[2]", "theta[3]"], rows)
save(figure)
