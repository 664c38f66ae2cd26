"""Time manychain beside its peers on the same cores, and print the ratios as Markdown.

  gradients  gradients a second in fixed HMC, against BlackJAX at its best
  ess        smallest bulk ESS a second from model text to summary, against stanli (and nutpie
             and NumPyro, if they are installed); needs posteriordb
  scaling    time a gradient at ten times the chains, rows and parameters
  traffic    dispatches, bytes read back and blocking waits an iteration, which carry over between GPUs
  bias       gradients a chain until the bias is low, beside published figures
  store      the time and memory that --output costs, beside a plain file
  python     what the Python package and two Dask workers cost; needs `pip install ".[dask]"`

Install scripts/requirements.txt first, and keep the machine otherwise idle.
Exits with 1 if a measurement failed, but not if a target was missed.
"""

import argparse
import importlib.metadata
import json
import platform
import sys
import tempfile
from pathlib import Path
from typing import Any

import posterior_database
import process
from benchmarking import bias, distribution, efficiency, plot, scaling, storage, throughput, traffic
from benchmarking.common import Bench, Row

PARTS = {
    "gradients": throughput,
    "ess": efficiency,
    "scaling": scaling,
    "traffic": traffic,
    "bias": bias,
    "store": storage,
    "python": distribution,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    posterior_database.add_arguments(parser, required=False)
    process.add_binary_argument(parser)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    add("--backends", nargs="+", choices=["cpu", "gpu"], default=["cpu", "gpu"])
    add("--chains", type=int, default=4096, help="for gradients; scaling starts at an eighth")
    add("--repeats", type=int, default=3, help="timings of each run, or seeds for ess (default: 3)")
    add("--seconds", type=float, default=2, help="least gap between two run lengths (default: 2)")
    add("--cluster-seconds", type=float, default=60, help="length of the run on Dask (default: 60)")
    add("--json", type=Path, metavar="FILE", help="write every measurement here")
    add("--plot", type=Path, metavar="FILE", help="draw the ratios in this SVG file")
    options = parser.parse_args()
    if "ess" in options.parts and options.posteriordb is None:
        parser.error("the part `ess` needs the path of posteriordb; or pick others with --parts")
    if min(options.chains, options.repeats, options.seconds, options.cluster_seconds) <= 0:
        parser.error("--chains, --repeats, --seconds and --cluster-seconds must be positive")
    return options


def processor_name() -> str:
    if sys.platform == "darwin":
        return process.run("sysctl", "-n", "machdep.cpu.brand_string").output.strip()
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def versions(binary: str) -> list[str]:
    found = [process.run(binary, "--version").output.strip()]
    for package in ("blackjax", "jax", "stanli", "nutpie", "numpyro"):
        try:
            found.append(f"{package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            continue
    return found


def main() -> int:
    options = parse_arguments()
    if "ess" in options.parts:
        options.posteriors = efficiency.posteriors(options.posteriordb, options.only)
    devices = process.run(options.binary, "devices", "--json").json()
    adapters = sorted(devices["adapters"], key=lambda adapter: adapter["software"])
    adapter, cpu = next(iter(adapters), None), devices["cpu"]
    if adapter is None:
        options.backends = [backend for backend in options.backends if backend != "gpu"]
    graphics = "no GPU and no software adapter"
    if adapter:
        kind = "no GPU; shaders on the software adapter" if adapter["software"] else "the GPU"
        graphics = f"{kind} {adapter['name']} ({adapter['api']}, {adapter['driver']})"
    hardware = f"{processor_name()}, {cpu['cores']} cores ({' '.join(cpu['features'])}); {graphics}"
    results: dict[str, Any] = {"hardware": hardware, "versions": versions(options.binary)}
    print(f"Hardware: {hardware}.\nVersions: {', '.join(results['versions'])}.", flush=True)

    failed = False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder), cpu["cores"], adapter)
        for name in options.parts:
            rows: list[Row] = PARTS[name].measure(bench)
            results[name] = [row for row in rows if "error" not in row]
            print(f"\n{PARTS[name].markdown(results[name])}", flush=True)
            for row in rows:
                if "error" in row:
                    print(f"\nFailed: {row['name']}: {row['error']}", flush=True)
                    results.setdefault("failures", []).append(row)
                    failed = True
            if options.json:
                options.json.write_text(json.dumps(results, indent=2) + "\n")
    if options.plot:
        plot.draw(results, options.plot)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
