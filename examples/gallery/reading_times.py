"""Lognormal reading times in two conditions, and the effect in milliseconds. Synthetic data."""

import numpy as np
from shared import BLUE, INK, ORANGE, histogram, panels, sample, save, show

N, BASE, EFFECT, SIGMA = 400, 5.9, 0.15, 0.4
hard = np.arange(N) % 2
times = np.random.default_rng(1).lognormal(BASE + EFFECT * hard, SIGMA).round()
data = {"N": N, "hard": hard, "milliseconds": times}
run = sample("reading_times.stan", data=data, chains=32, draws=1000)

# On the log scale this is a normal regression, whose coefficients are Student's t.
easy_logs, hard_logs = np.log(times[hard == 0]), np.log(times[hard == 1])
variance = (easy_logs.var() + hard_logs.var()) / (N - 4)
exact = {
    "base": (easy_logs.mean(), variance**0.5),
    "effect": (hard_logs.mean() - easy_logs.mean(), (2 * variance) ** 0.5),
}
rows = [[name, run.mean(name), mean, run[name]["sd"], sd] for name, (mean, sd) in exact.items()]
show(["", "mean", "exact", "sd", "exact"], rows, digits=4)
truth = np.exp(BASE + EFFECT) - np.exp(BASE)
low, middle, high = run["slowdown"]["quantiles"].values()
print(
    f"The slowdown is {middle:.0f} ms (90%: {low:.0f} to {high:.0f}); the data's true one is {truth:.0f}."
)

figure, (*conditions, slowdown) = panels(1, 3, height=3.4)
for k, (plot, name) in enumerate(zip(conditions, ["easy", "hard"], strict=True)):
    histogram(plot, times[hard == k], np.linspace(0, 1400, 21), label="data")
    heights, edges = np.histogram(run.draws[f"next_{name}"], np.linspace(0, 1400, 41))
    predicted = heights / run.draws[f"next_{name}"].size / np.diff(edges)
    plot.plot((edges[1:] + edges[:-1]) / 2, predicted, color=INK, label="predicted")
    plot.set(title=f"The {name} condition", xlabel="reading time, ms", ylim=(0, 0.0036), yticks=[])
conditions[0].set_ylabel("density")
conditions[0].legend()
histogram(slowdown, run.draws["slowdown"], np.linspace(-20, 140, 41))
slowdown.plot([low, high], [0, 0], color=BLUE, lw=7, solid_capstyle="butt", label="90%")
slowdown.axvline(truth, ls="--", color=ORANGE, label="truth")
slowdown.set(title="Hard less easy", xlabel="difference of medians, ms", yticks=[])
slowdown.legend(loc="upper right", handlelength=1.2)
save(figure)
