"""The acceptance of windowed HMC against the size of its windows (Neal 1994)."""

from shared import BLUE, INK, panels, save, show, summarise

# The model, its dimension, the step size, the steps, the windows and their reference acceptance.
TARGETS = [
    ("gauss10.stan", 10, 0.13, 30, [1, 2, 3, 5, 7, 10, 15], {1: 0.876, 5: 0.975, 10: 0.985}),
    ("gauss100", 100, 0.013, 150, [1, 2, 3, 5, 10, 20, 30], {1: 0.876, 20: 0.992}),
]

figure, axes = panels(1, 2, sharey=True)
rows = []
for plot, (model, dimension, step, steps, windows, reference) in zip(axes, TARGETS, strict=True):
    flags = {"sampler": "hmc", "metric": "unit", "step_size": step, "jitter": 0.2, "steps": steps}
    size = {"chains": 64, "warmup": 50, "draws": 100 if dimension == 100 else 500, "init": 0.01}
    rates = {w: summarise(model, window=w, **flags, **size).acceptance for w in windows}
    rows += [[f"{dimension}-d", w, rate, reference.get(w, "")] for w, rate in rates.items()]
    plot.plot(windows, list(rates.values()), "o-", color=BLUE, label="manychain")
    plot.plot(
        *zip(*reference.items(), strict=True), "o", color=INK, mfc="none", ms=11, label="reference"
    )
    plot.set(title=f"{dimension} normals, {steps} steps of {step} ± 20%", ylim=(0.86, 1))
    plot.set(xlabel="window size W", xticks=[1, *range(5, windows[-1] + 1, 5)])
axes[0].set_ylabel("acceptance")
axes[0].legend(loc="lower right")
show(["", "W", "acceptance", "reference"], rows)
save(figure)
