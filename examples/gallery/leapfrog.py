"""One trajectory at correlation 0.95, its energy error, and the stability limit (Neal 2011)."""

import numpy as np
from shared import BLUE, GREY, ORANGE, RED, Array, columns, ellipses, manychain, panels, save, show

# Twice the sd of the narrowest direction.
LIMIT = 2 * np.sqrt(1 - 0.95)


def follow(step_size: float, steps: int = 25) -> dict[str, Array]:
    start = {"position": "-1.5,-1.55", "momentum": "-1,1"}
    return columns(
        manychain("trajectory", "gauss95.stan", step_size=step_size, steps=steps, **start)
    )


path = follow(0.25)
reference = {
    "position.x[1]": 0.60913276,
    "position.x[2]": 0.08819468,
    "momentum.x[1]": -0.7836776,
    "momentum.x[2]": -1.33408507,
    "energy_error": 0.41106,
}
rows = [[name, path[name][-1], value] for name, value in reference.items()]
show(["after 25 steps", "manychain", "reference"], rows, digits=5)

sizes = np.concatenate([np.arange(0.05, 0.44, 0.02), np.arange(0.44, 0.4505, 0.001)])
worst = np.array([np.abs(follow(size, 100)["energy_error"]).max() for size in sizes])
print(f"The energy error passes a million at a step of {sizes[worst > 1e6][0]:.3f}.")
print(f"The exact limit is {LIMIT:.4f}.")

figure, (plane, energy, limit) = panels(1, 3, height=3.4)
ellipses(plane, 0.95)
plane.plot(path["position.x[1]"], path["position.x[2]"], "o-", color=BLUE, lw=1)
plane.plot(-1.5, -1.55, "o", color=ORANGE, ms=8, label="start")
plane.set_title("25 steps of ε = 0.25")
plane.legend(loc="lower right")
energy.axhline(0, color=GREY, lw=1)
energy.plot(path["step"], path["energy_error"], "o-", color=BLUE, lw=1)
energy.set(title="The energy error oscillates", xlabel="step", ylabel="ΔH")
limit.semilogy(sizes, worst, "o-", color=BLUE, lw=1)
limit.axvline(LIMIT, color=RED, ls="--", lw=1)
limit.text(LIMIT - 0.015, 1e5, f"2√0.05 = {LIMIT:.4f}", color=RED, ha="right")
limit.set(title="Stability limit", xlabel="step size ε", ylabel="largest |ΔH| in 100 steps")
limit.set_ylim(1e-3, 1e6)
save(figure)
