"""Linear regression with a gamma prior on the precision, against least squares. Synthetic data."""

import math

import numpy as np
from shared import BLUE, GREY, INK, ORANGE, PALE, histogram, panels, sample, save, show

N, SHAPE, RATE = 20, 2.0, 2.0
random = np.random.default_rng(1)
x = random.uniform(0, 10, N)
y = 1 + 0.5 * x + random.normal(0, 1.2, N)
run = sample("regression.stan", data={"N": N, "x": x, "y": y, "shape": SHAPE, "rate": RATE})

# The precision is gamma again, and the coefficients are Student's t about least squares.
design = np.column_stack([np.ones(N), x])
best = np.linalg.lstsq(design, y)[0]
squares = np.sum((y - design @ best) ** 2)
shape, rate = SHAPE + (N - 2) / 2, RATE + squares / 2
unscaled = np.diag(np.linalg.inv(design.T @ design))
sd, error = np.sqrt(unscaled * rate / (shape - 1)), np.sqrt(unscaled * squares / (N - 2))
rows = [
    [name, run.mean(name), best[k], best[k], run[name]["sd"], sd[k], error[k]]
    for k, name in enumerate(["intercept", "slope"])
]
exact = [shape / rate, (N - 2) / squares, run["precision"]["sd"], shape**0.5 / rate, ""]
rows.append(["precision", run.mean("precision"), *exact])
show(["", "mean", "exact", "least squares", "sd", "exact", "standard error"], rows)

figure, (line, slope, precision) = panels(1, 3, width_ratios=[1.5, 1, 1])
grid = np.linspace(0, 10, 50)
lines = run.draws["intercept"].reshape(-1, 1) + run.draws["slope"].reshape(-1, 1) * grid
line.fill_between(grid, *np.quantile(lines, [0.05, 0.95], axis=0), color=PALE, label="90% interval")
line.plot(grid, lines.mean(axis=0), color=BLUE, lw=3, label="posterior mean")
line.plot(grid, best[0] + best[1] * grid, "--", color=ORANGE, label="least squares")
line.plot(x, y, "o", color=INK)
line.set(title="The line", xlabel="x", ylabel="y")
line.legend()

edges = best[1] + sd[1] * np.linspace(-4, 4, 41)
histogram(slope, run.draws["slope"], edges)
width = 2 * rate * unscaled[1]
height = math.gamma(shape + 0.5) / math.gamma(shape) / math.sqrt(math.pi * width)
slope.plot(edges, height * (1 + (edges - best[1]) ** 2 / width) ** -(shape + 0.5), color=INK)
slope.axvline(best[1], ls="--", color=ORANGE)
slope.set(title="Slope", xlabel="slope", ylabel="density")

edges = np.linspace(0, 3 * shape / rate, 61)
histogram(precision, run.draws["precision"], edges)
for a, b, colour, name in [(SHAPE, RATE, GREY, "prior"), (shape, rate, INK, "exact")]:
    curve = b**a / math.gamma(a) * edges ** (a - 1) * np.exp(-b * edges)
    precision.plot(edges, curve, color=colour, label=name)
precision.axvline((N - 2) / squares, ls="--", color=ORANGE)
precision.set(title="Precision", xlabel="1 / σ²")
precision.legend()
save(figure)
