"""Coagulation times on four diets (Box, Hunter and Hunter 1978), in Stan and in JAGS."""

import numpy as np
from shared import BLUE, GREY, ORANGE, histogram, panels, sample, save, show

DIETS = [
    [62, 60, 63, 59],
    [63, 67, 71, 64, 65, 66],
    [68, 66, 71, 67, 68, 68],
    [56, 62, 60, 61, 63, 64, 63, 59],
]
MODELS = [
    ("Stan, by HMC", "coagulation.stan", "auto", BLUE, 0.0),
    ("JAGS, by Gibbs", "../models/coagulation.jags", "gibbs", ORANGE, 0.15),
]

data = {"G": 4, "count": [len(diet) for diet in DIETS], "seconds": np.concatenate(DIETS)}
figure, (means, spread) = panels(1, 2, height=3.8)
means.plot(
    np.repeat(np.arange(4), [len(diet) for diet in DIETS]) - 0.15,
    data["seconds"],
    "o",
    color=GREY,
    label="data",
)
rows = []
for name, model, sampler, colour, shift in MODELS:
    run = sample(model, data=data, sampler=sampler)
    rows.append([name, run.mean("theta[1]"), run.mean("sigma"), run.verdict])
    theta = [run.draws[f"theta[{g}]"].ravel() for g in range(1, 5)]
    low, middle, high = np.quantile(theta, [0.05, 0.5, 0.95], axis=1)
    means.errorbar(
        np.arange(4) + shift,
        middle,
        [middle - low, high - middle],
        fmt="o",
        color=colour,
        label=name,
    )
    histogram(
        spread, run.draws["sigma"], np.linspace(1.2, 4.5, 41), color=colour, fill=False, lw=1.5
    )
rows.append(["Exact", "61.24", "2.465", ""])
show(["", "mean of theta[1]", "mean of sigma", "verdict"], rows)

means.set(title="Each diet's mean, with its 90% interval", xlabel="diet", ylabel="seconds")
means.set_xticks(range(4), list("ABCD"))
spread.set(title="The sd within a diet", xlabel="σ, seconds", ylabel="density")
figure.legend(loc="outside lower center", ncols=3)
save(figure)
