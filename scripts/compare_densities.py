"""Compare `manychain density` with stanli's `log_prob_grad` on each posteriordb program.

At a few seeded points the reference back end must match stanli to 1e-6, in each element of the
gradient and in differences of log density (stanli drops constants). The cpu back end in f64 must
match the reference to 1e-8. Exits with 1 if either does not, or crashes. With `--gpu`, also lists
the programs whose f32 gradients are off by more than 1e-3 in relative norm.
"""

import argparse
import hashlib
import importlib.metadata
import json
import math
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import posterior_database
import process
from posterior_database import Posterior

STANLI_TOLERANCE = 1e-6
F64_TOLERANCE = 1e-8
F32_TOLERANCE = 1e-3
POINTS = 4
# Points are uniform within the first of these radii at which stanli's density is finite.
RADII = [1.0] * 20 + [0.3] * 20 + [0.1] * 20

# As `density` prints them: a `log_density` and a `gradient` for each point.
Evaluations = list[dict[str, Any]]


def evaluate_with_stanli(program: str, data: str, seed: str, destination: str) -> None:
    """Write points and stanli's values there. It runs in a child process, which may be killed."""
    import stanli

    model = stanli.Model(stan_file=program, data=data)
    rng = np.random.default_rng(int(seed))
    evaluations: Evaluations = []
    for radius in RADII:
        point = rng.uniform(-radius, radius, model.n_unconstrained)
        try:
            density, gradient = model.log_prob_grad(point)
        except RuntimeError:
            continue
        if np.isfinite(density) and np.isfinite(gradient).all():
            evaluations.append(
                {"point": point.tolist(), "log_density": density, "gradient": gradient.tolist()}
            )
        if len(evaluations) == POINTS:
            Path(destination).write_text(json.dumps(evaluations))
            return
    raise SystemExit(f"the density is finite at only {len(evaluations)} of {len(RADII)} points")


def stanli_values(program: Path, data: Path, options: argparse.Namespace) -> Evaluations:
    """stanli's values, from the cache if they are there."""
    recipe = repr((importlib.metadata.version("stanli"), options.seed, POINTS, RADII))
    digest = hashlib.sha256(recipe.encode() + program.read_bytes() + data.read_bytes())
    path = (options.cache or data.parent) / f"{program.stem}-{digest.hexdigest()[:16]}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, __file__, "--stanli", program, data, options.seed, path]
        outcome = process.run(*command, timeout=options.timeout)
        if outcome.code != 0:
            raise RuntimeError(outcome.cause())
    evaluations: Evaluations = json.loads(path.read_text())
    return evaluations


def column(evaluations: Evaluations, key: str) -> NDArray[np.float64]:
    """One row a point; JSON's null becomes NaN."""
    return np.array([evaluation[key] for evaluation in evaluations], dtype=np.float64)


def largest(errors: NDArray[np.float64]) -> float:
    return math.inf if np.isnan(errors).any() else float(errors.max(initial=0))


def element_error(found: Evaluations, wanted: Evaluations, *, constants: bool) -> float:
    """The largest error, relative for values above 1 and absolute for those below."""
    errors = []
    for key in ("log_density", "gradient"):
        ours, theirs = column(found, key), column(wanted, key)
        if key == "log_density" and not constants:
            ours, theirs = ours - ours[0], theirs - theirs[0]
        errors.append(largest(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))))
    return max(errors)


def norm_error(found: Evaluations, wanted: Evaluations) -> float:
    """The largest error of a whole gradient or of a log density, relative to its size."""
    errors = []
    for key in ("log_density", "gradient"):
        ours, theirs = (column(each, key).reshape(len(each), -1) for each in (found, wanted))
        size = np.maximum(1, np.linalg.norm(theirs, axis=1))
        errors.append(largest(np.linalg.norm(ours - theirs, axis=1) / size))
    return max(errors)


def compare(
    posterior: Posterior, folder: Path, options: argparse.Namespace, seconds: dict[str, float]
) -> tuple[list[str], str]:
    """The program's verdicts, the main one first, and its line. Adds its compile time."""
    data = posterior.write_data(folder)
    try:
        wanted = stanli_values(posterior.program, data, options)
    except RuntimeError as error:
        return ["skipped"], f"stanli: {error}"
    points = folder / "points.json"
    points.write_text(json.dumps([evaluation["point"] for evaluation in wanted]))

    def manychain(command: str, *flags: object) -> process.Outcome:
        model = [posterior.program, "--data", data]
        return process.run(options.binary, command, *model, *flags, timeout=options.timeout)

    check = manychain("check")
    if check.code != 0:
        return ["refused" if check.refused else "FAILED"], check.cause()
    seconds[posterior.program.stem] = check.seconds
    try:
        reference = manychain("density", "--at", points, "--backend", "reference").json()
        cpu = manychain("density", "--at", points, "--backend", "cpu", "--precision", "f64").json()
    except RuntimeError as error:
        return ["FAILED"], str(error)
    of_reference = element_error(reference, wanted, constants=False)
    of_cpu = element_error(cpu, reference, constants=True)
    matched = of_reference <= STANLI_TOLERANCE and of_cpu <= F64_TOLERANCE
    verdicts = ["matched" if matched else "WRONG"]
    line = f"compile {check.seconds:6.2f} s  reference {of_reference:7.0e}  cpu {of_cpu:7.0e}"
    if options.gpu:
        gpu = manychain("density", "--at", points, "--backend", "gpu", "--precision", "f32")
        if gpu.code != 0:
            return [*verdicts, "not run on the gpu"], f"{line}  gpu: {gpu.cause()}"
        of_gpu = norm_error(gpu.json(), reference)
        verdicts.append("matched on the gpu" if of_gpu <= F32_TOLERANCE else "beyond f32")
        line += f"  gpu {of_gpu:7.0e}"
    return verdicts, line


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    posterior_database.add_arguments(parser)
    process.add_binary_argument(parser)
    parser.add_argument("--gpu", action="store_true", help="compare the gpu back end too")
    parser.add_argument("--cache", type=Path, help="a folder that keeps stanli's values")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timeout", type=float, default=300, help="seconds a step (default: 300)")
    options = parser.parse_args()

    programs: dict[str, Posterior] = {}
    for posterior in posterior_database.load(options.posteriordb, options.only):
        programs.setdefault(posterior.program.stem, posterior)
    width = max(map(len, programs), default=0)
    names: defaultdict[str, list[str]] = defaultdict(list)
    seconds: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, posterior in sorted(programs.items()):
            verdicts, line = compare(posterior, Path(folder), options, seconds)
            for verdict in verdicts:
                names[verdict].append(name)
            print(f"{name:{width}} {verdicts[0]:7} {line}", flush=True)

    evaluated = len(programs) - len(names["skipped"])
    print(f"\nstanli evaluates {evaluated} of {len(programs)} programs.")
    on_gpu = ["matched on the gpu", "beyond f32", "not run on the gpu"] if options.gpu else []
    for verdict in ["matched", "refused", "FAILED", "WRONG", *on_gpu]:
        listed = "" if verdict.startswith("matched") else " ".join(names[verdict])
        print(f"{verdict}: {len(names[verdict])} {listed}".rstrip())
    if seconds:
        slowest = max(seconds, key=seconds.__getitem__)
        median = statistics.median(seconds.values())
        print(f"compile time: median {median:.3f} s, slowest {seconds[slowest]:.2f} s ({slowest})")
    return 1 if names["WRONG"] or names["FAILED"] or not evaluated else 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["--stanli"]:
        evaluate_with_stanli(*sys.argv[2:])
    else:
        sys.exit(main())
