"""How the cost of an effective draw grows with the dimension d, on d independent logistics."""

import json
from fractions import Fraction
from typing import Any

import numpy as np
from shared import BLUE, GREEN, ORANGE, Array, manychain, panels, save, show


def scale(sampler: str, sizes: object, draws: int, thin: int = 1) -> list[dict[str, Any]]:
    fixed = {"metric": "unit", "chains": 16, "repeats": 2, "seed": 1, "backend": "cpu"}
    flags = {"sampler": sampler, "size": f"d={sizes}", "draws": draws, "thin": thin}
    return list(json.loads(manychain("scale", "logistics.stan", json=True, **fixed, **flags)))


def power_law(d: Array, values: Array) -> tuple[str, Array]:
    """The exponent with its standard error, and the fitted values."""
    # Repeats share the misfit of the law at their d, so the fit is to one mean for each d.
    sizes = np.unique(d)
    means = [np.log(values[d == size]).mean() for size in sizes]
    (power, offset), covariance = np.polyfit(np.log(sizes), means, 1, cov=True)
    return f"{power:.3f} ± {covariance[0, 0] ** 0.5:.3f}", np.exp(offset) * d**power


# A chain must be far longer than its autocorrelation time, or its ESS comes out too high. Thinning
# by a quarter of that time or less shortens the summaries, and loses about 2% of the ESS.
walks = [run for d in (8, 16, 32, 64, 128) for run in scale("rwm", d, draws=500, thin=d // 2)]
drifts = [
    run for d in 2 ** np.arange(5, 11) for run in scale("mala", d, 300, round(0.7 * d ** (1 / 3)))
]
# The name, the colour, the exponents of the cost and of the step size in theory, and the runs.
STUDIES = [
    ("Random walk", ORANGE, "2", "-1/2", walks),
    ("MALA", GREEN, "4/3", "-1/6", drifts),
    ("HMC", BLUE, "5/4", "-1/4", scale("chees", "32..1024x2", draws=200)),
]

figure, (total, each) = panels(1, 2, height=4.2)
rows = []
for name, colour, theory, step_theory, runs in STUDIES:
    runs.sort(key=lambda run: run["dimension"])
    d = np.array([run["dimension"] for run in runs], dtype=float)
    # The coordinates are alike, so the median ESS serves; the least would fall with d by chance.
    evaluations = np.array([run["gradients"] / run["median_ess"] for run in runs])
    fitted, line = power_law(d, d * evaluations)
    step_fitted, _ = power_law(d, np.array([run["step_size"] for run in runs]))
    rows.append([name, f"{d.min():.0f} to {d.max():.0f}", fitted, theory, step_fitted, step_theory])
    total.loglog(d, d * evaluations, "o", color=colour, label=f"{name}: {fitted}")
    total.loglog(d, line, color=colour, lw=1)
    each.loglog(d, evaluations, "o", color=colour)
    slope = d ** float(Fraction(theory) - 1)
    level = np.exp(np.log(evaluations / slope).mean())
    each.loglog(d, level * slope, "--", color=colour, lw=1, label=f"cost ∝ $d^{{{theory}}}$")
show(["", "d", "exponent of the cost", "theory", "of the tuned step", "theory"], rows)

total.set(title="Cost, with the fitted exponent", ylabel="d × evaluations an effective draw")
each.set(
    title="Evaluations alone, with the slope in theory", ylabel="evaluations an effective draw"
)
for plot in (total, each):
    plot.set(xlabel="dimension d", xticks=2 ** np.arange(3, 11), xticklabels=2 ** np.arange(3, 11))
    plot.set_xticks([], minor=True)
total.set_ylim(bottom=20)
total.legend(loc="lower right")
each.legend(loc="upper right")
save(figure)
