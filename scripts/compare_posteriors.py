"""Compare `manychain sample`, at its defaults, with posteriordb's reference draws.

A run is right if every mean is within 0.1 reference sds and every sd within 15%.
Exits with 1 if a run is wrong yet marked as converged, or crashes.
Flags after `--` go to `manychain sample`.
"""

import argparse
import math
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import posterior_database
import process
from posterior_database import Posterior

MEAN_TOLERANCE = 0.1
SD_TOLERANCE = 0.15

VERDICTS = {
    "right": "converged and right",
    "flagged": "flagged as not converged",
    "refused": "refused",
    "timeout": "out of time",
    "CRASHED": "CRASHED",
    "WRONG": "WRONG yet converged",
}


def worst_errors(posterior: Posterior, summary: Any) -> tuple[float, float]:
    """The largest error of a mean in reference sds, and the sd ratio furthest from 1."""
    estimates = {variable["name"]: variable for variable in summary["variables"]}
    errors, ratios = [0.0], [1.0]
    for name, draws in posterior.reference_draws().items():
        estimate = estimates.get(name)
        if estimate is None or estimate["mean"] is None or estimate["sd"] is None:
            return math.inf, math.inf
        mean, sd = float(draws.mean()), float(draws.std(ddof=1))
        if draws.min() < draws.max():
            errors.append(abs(estimate["mean"] - mean) / sd)
            ratios.append(estimate["sd"] / sd)
        elif not math.isclose(estimate["mean"], mean, rel_tol=1e-6, abs_tol=1e-12):
            errors.append(math.inf)
    return max(errors), max(ratios, key=lambda ratio: abs(ratio - 1))


def judge(posterior: Posterior, outcome: process.Outcome) -> tuple[str, str]:
    """One of `VERDICTS`, and the rest of the posterior's line."""
    if outcome.code != 0:
        verdict = "timeout" if outcome.timed_out else "refused" if outcome.refused else "CRASHED"
        return verdict, outcome.cause()
    summary = outcome.json()
    error, ratio = worst_errors(posterior, summary)
    right = error <= MEAN_TOLERANCE and abs(ratio - 1) <= SD_TOLERANCE
    sizes = [each[kind] for each in summary["variables"] for kind in ("ess_bulk", "ess_tail")]
    least = min((size for size in sizes if size is not None), default=math.nan)
    method = f"{summary['sampler']}/{summary['metric']}/{summary['precision']}"
    warning = next(iter(summary["warnings"]), "")
    verdict = "flagged" if not summary["converged"] else "right" if right else "WRONG"
    return verdict, f"{error:8.3f} {ratio:8.3f} {least:9.0f}  {method:18} {warning}".rstrip()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    posterior_database.add_arguments(parser)
    process.add_binary_argument(parser)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timeout", type=float, default=300, help="seconds a run (default: 300)")
    words = sys.argv[1:]
    end = words.index("--") if "--" in words else len(words)
    options, flags = parser.parse_args(words[:end]), words[end + 1 :]

    posteriors = posterior_database.load(options.posteriordb, options.only)
    posteriors = [posterior for posterior in posteriors if posterior.reference_archive]
    if not posteriors:
        parser.error("none of these posteriors has reference draws")
    width = max(len(posterior.name) for posterior in posteriors)
    print(f"{'':{width}} seconds verdict mean err sd ratio least ESS  method")
    totals: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for posterior in posteriors:
            data = posterior.write_data(Path(folder))
            command = ["sample", posterior.program, "--data", data, "--json"]
            command += ["--seed", options.seed, *flags]
            outcome = process.run(options.binary, *command, timeout=options.timeout)
            verdict, details = judge(posterior, outcome)
            totals[verdict] += 1
            line = f"{posterior.name:{width}} {outcome.seconds:7.2f} {verdict:7} {details}"
            print(line, flush=True)
    counts = ", ".join(f"{totals[verdict]} {words}" for verdict, words in VERDICTS.items())
    print(f"\nOf {len(posteriors)} posteriors: {counts}.")
    return 1 if totals["WRONG"] or totals["CRASHED"] else 0


if __name__ == "__main__":
    sys.exit(main())
