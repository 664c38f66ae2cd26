"""Two successes in ten, by closed form, grid, rejection, importance resampling and SMC."""

import json
import math

import numpy as np
from shared import INK, beta_density, histogram, manychain, panels, sample, save, show, with_error

MODEL, DATA = "beta_binomial.stan", {"trials": 10, "successes": 2}
METHODS = {"grid": "Grid", "rejection": "Rejection", "sir": "Importance resampling", "smc": "SMC"}

print(manychain("check", MODEL, data=DATA))
figure, axes = panels(1, 4, height=3, sharey=True)
x = np.linspace(0, 0.8, 200)
rows = []
for plot, (sampler, name) in zip(axes, METHODS.items(), strict=True):
    run = sample(MODEL, data=DATA, sampler=sampler)
    rows.append([name, run.mean("rate"), run["rate"]["sd"], run.verdict])
    histogram(plot, run.draws["rate"], np.linspace(0, 0.8, 33))
    plot.plot(x, beta_density(x, 3, 9), color=INK, label="Beta(3, 9)")
    plot.set(title=name, xlabel="rate")
axes[0].set_ylabel("density")
axes[0].legend(handlelength=1, borderaxespad=0)
show(["", "mean", "sd", "verdict"], [*rows, ["Exact", 0.25, math.sqrt(27 / 144 / 13), ""]])

rows = []
for method in ["grid", "importance", "smc"]:
    found = json.loads(
        manychain("evidence", MODEL, data=DATA, method=method, seed=1, backend="cpu", json=True)
    )
    rows.append([method, with_error(found["log_evidence"], found["log_evidence_error"])])
# Under a flat prior each of the 11 outcomes is equally likely.
show(["", "log evidence"], [*rows, ["Exact", -math.log(11)]], digits=6)
save(figure)
