"""The phase portrait of a double well: five leapfrog trajectories from q = 1."""

import numpy as np
from shared import BLUE, GREEN, GREY, INK, ORANGE, RED, columns, manychain, panels, save, show

# (q, p) after 200 steps of 0.1, from an independent integrator, by the first momentum.
ENDS = {
    1: (3.208989, 0.09205643),
    2: (3.68376288, 0.5220834),
    3: (-3.61504789, 2.39145287),
    4: (3.44374337, 3.70884108),
    5: (4.64739376, -3.5982716),
}

figure, (well, phase) = panels(1, 2, height=4)
q = np.linspace(-7.4, 7.4, 400)
potential = q**2 - 2 * np.log(np.cosh(2 * q)) + 3
well.plot(q, potential, color=INK)
rows = []
for (momentum, end), colour in zip(ENDS.items(), [BLUE, GREEN, ORANGE, RED, GREY], strict=True):
    path = columns(
        manychain(
            "trajectory", "double_well", position=1, momentum=momentum, step_size=0.1, steps=200
        )
    )
    position, speed = path["position.q"], path["momentum.q"]
    rows.append([momentum, position[-1], end[0], speed[-1], end[1]])
    well.plot(position, path["energy"], color=colour)
    phase.plot(position, speed, color=colour, lw=1.2, label=f"p = {momentum}")
    phase.plot(position[0], speed[0], "o", color=colour, ms=6)
show(["first p", "last q", "reference", "last p", "reference"], rows, digits=7)

well.set(title="The potential, and each trajectory's energy", xlabel="position q", ylabel="energy")
well.set_ylim(0, 16)
phase.set(title="Phase portrait", xlabel="position q", ylabel="momentum p")
figure.legend(loc="outside right center", title="Start")
save(figure)
