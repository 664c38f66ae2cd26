"""HMC against the random walk on 100 normals, with 150 evaluations a draw (Neal 2011)."""

import numpy as np
from shared import BLUE, GREY, ORANGE, panels, sample, save, show, summarise

# The name, the flags, the colour and the reference acceptance.
METHODS = [
    ("Random walk", {"sampler": "rwm", "step_size": 0.022, "thin": 150}, ORANGE, 0.250),
    ("HMC", {"sampler": "hmc", "step_size": 0.013, "steps": 150}, BLUE, 0.876),
]

sd = np.linspace(0.01, 1, 100)
# A draw from the target, so that no warm-up is needed.
start = {"x": np.random.default_rng(1).normal(0, sd)}
figure, axes = panels(2, 3, height=5.8, sharey="col", sharex="col")
rows = []
for (trace, means, sds), (name, flags, colour, reference) in zip(axes, METHODS, strict=True):
    common = {"metric": "unit", "jitter": 0.2, "init": start, **flags}
    run = sample("gauss100", chains=1, warmup=0, draws=1000, **common)
    # One chain is too few to measure the acceptance well.
    acceptance = summarise("gauss100", chains=64, warmup=10, draws=100, **common).acceptance
    draws = np.array([run.draws[f"x[{i}]"][0] for i in range(1, 101)])
    errors = [draws.mean(axis=1), draws.std(axis=1) - sd]
    rows.append([name, acceptance, reference, *(np.sqrt(np.mean(e**2)) for e in errors)])
    trace.plot(draws[-1], color=colour, lw=0.6)
    trace.set(title=f"{name}: one chain", ylabel="$x_{100}$")
    means.axhline(0, color=GREY, lw=1)
    means.plot(sd, draws.mean(axis=1), "o", color=colour, ms=3)
    means.set(title="Estimated means", ylabel="mean")
    sds.plot(sd, sd, color=GREY, lw=1)
    sds.plot(sd, draws.std(axis=1), "o", color=colour, ms=3)
    sds.set(title="Estimated sds", ylabel="sd")
for bottom, label in zip(axes[1], ["draw", "true sd", "true sd"], strict=True):
    bottom.set_xlabel(label)
show(["", "acceptance", "reference", "rms error of means", "of sds"], rows)
save(figure)
