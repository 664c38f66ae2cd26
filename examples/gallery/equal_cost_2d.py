"""HMC against the random walk at correlation 0.98, with 20 evaluations a draw (Neal 2011)."""

from shared import BLUE, ORANGE, ellipses, panels, sample, save, show

# The name, the flags, the colour and the reference acceptance.
METHODS = [
    ("Random walk", {"sampler": "rwm", "thin": 20}, ORANGE, 0.633),
    ("HMC", {"sampler": "hmc", "steps": 20}, BLUE, 0.895),
]

figure, axes = panels(2, 2, height=6, width_ratios=[1, 2.4])
rows = []
for (plane, trace), (name, flags, colour, reference) in zip(axes, METHODS, strict=True):
    run = sample(
        "gauss2", metric="unit", step_size=0.18, chains=64, warmup=2000, draws=1000, **flags
    )
    first, second = run.draws["x[1]"][0], run.draws["x[2]"][0]
    rows.append([name, run.acceptance, reference, run.mean("x[1]"), run["x[1]"]["sd"]])
    ellipses(plane, 0.98)
    plane.plot(first[:20], second[:20], "o-", color=colour, lw=0.8)
    plane.set_title(f"{name}: 20 draws")
    trace.plot(first[:200], color=colour, lw=1)
    trace.set(title=f"200 draws; acceptance {run.acceptance:.3f}", xlabel="draw", ylim=(-3.3, 3.3))
    trace.set_ylabel("$x_1$")
show(["", "acceptance", "reference", "mean (exact 0)", "sd (exact 1)"], rows)
save(figure)
