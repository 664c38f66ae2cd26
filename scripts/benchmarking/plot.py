"""Draw each ratio as a bar from parity, on a logarithmic axis."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

from . import efficiency
from .common import figure

WIN, LOSS = "#2b6cb0", "#c05621"

# A label, a ratio and its target.
Bar = tuple[str, float, float | None]


def panels(results: dict[str, Any]) -> dict[str, list[Bar]]:
    found: dict[str, list[Bar]] = {}
    if rows := results.get("gradients"):
        found["Gradients a second, over BlackJAX at its best"] = [
            (row["name"], row["marginal_ratio"], row["target"]) for row in rows
        ]
    if rows := results.get("ess"):
        bars: list[Bar] = [(row["name"], row["ratio"], None) for row in rows]
        mean = geometric_mean(row["ratio"] for row in rows)
        found["Smallest bulk ESS a second, over stanli"] = [
            *sorted(bars, key=lambda bar: -bar[1]),
            ("Geometric mean", mean, efficiency.TARGET),
        ]
    return found


def draw(results: dict[str, Any], path: Path) -> None:
    # Imported late, to keep this process small while it measures its children's memory.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    charts = panels(results)
    if not charts:
        raise SystemExit("there is nothing to plot without the part `gradients` or `ess`")
    heights = [len(bars) + 0.5 for bars in charts.values()]
    page = Figure(figsize=(8.5, 0.26 * sum(heights) + 0.7 * len(charts)), layout="constrained")
    grid = page.subplots(len(charts), sharex=True, squeeze=False, height_ratios=heights)
    for axes, (title, bars) in zip(grid[:, 0], charts.items(), strict=True):
        for place, (_, ratio, target) in enumerate(bars):
            axes.barh(place, ratio - 1, left=1, height=0.65, color=WIN if ratio >= 1 else LOSS)
            note = f"  {figure(ratio)}×" + (f" (target {target}×)" if target else "")
            axes.text(max(ratio, 1), place, note, va="center", fontsize=9)
        axes.set_yticks(range(len(bars)), [bar[0] for bar in bars], fontsize=9)
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.axvline(1, color="black", linewidth=0.8)
        axes.set_title(title, loc="left", fontsize=11)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(left=False)
    ratios = [1.0, *(bar[1] for bars in charts.values() for bar in bars)]
    axes.set_xscale("log")
    axes.set_xlim(min(ratios) / 1.3, max(ratios) * 4)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.xaxis.set_minor_formatter("")
    # Without a date or random ids, the same results give the same file.
    with rc_context({"svg.hashsalt": "manychain", "svg.fonttype": "none"}):
        page.savefig(path, metadata={"Date": None})
