"""ULA's bias on N(0, 1), against MALA and underdamped Langevin."""

import numpy as np
from shared import BLUE, GREEN, INK, ORANGE, RED, panels, save, show, summarise

METHODS = [
    ("ula", "ULA", RED, "o"),
    ("mala", "MALA", BLUE, "s"),
    ("baoab", "BAOAB", ORANGE, "^"),
    ("underdamped", "underdamped, with a test", GREEN, "v"),
]
CHAINS, DRAWS = 256, 2000
TIME_STEPS = np.array([0.1, 0.25, 0.5, 1, 1.5, 2])

figure, (variance, speed) = panels(1, 2, height=3.8)
h = np.linspace(0, 2.05, 100)
variance.plot(h, 1 / (1 - h / 4), color=RED, lw=1, label="1 / (1 − h/4)")
variance.axhline(1, color=INK, lw=1)
variances, rates = {}, {}
for sampler, name, colour, marker in METHODS:
    flags = {"sampler": sampler, "metric": "unit", "chains": CHAINS, "warmup": 200, "draws": DRAWS}
    runs = [summarise("standard_normal.stan", step_size=np.sqrt(h), **flags) for h in TIME_STEPS]
    variances[sampler] = [run["x"]["sd"] ** 2 for run in runs]
    rates[sampler] = [run.acceptance for run in runs]
    style = {"color": colour, "marker": marker, "ms": 7, "mfc": "none", "label": name}
    variance.plot(TIME_STEPS, variances[sampler], ls="none", **style)
    speed.plot(TIME_STEPS, [run["x"]["ess_bulk"] / (CHAINS * DRAWS) for run in runs], lw=1, **style)
rows = list(zip(TIME_STEPS, 1 / (1 - TIME_STEPS / 4), *variances.values(), strict=True))
print("The variance, which should be 1:")
show(["h", "exact for ula", *variances], rows)
print(f"MALA at h = 1 accepts {rates['mala'][3]:.3f}; the reference is 0.921.")

variance.set(title="Only ULA is biased here", xlabel="time step h = ε²", ylabel="variance")
variance.legend()
speed.set(title="Momentum pays at small steps", xlabel="time step h = ε²", ylabel="ESS a gradient")
speed.set_yscale("log")
save(figure)
