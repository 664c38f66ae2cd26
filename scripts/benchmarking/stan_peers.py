"""Time a peer at its defaults from Stan text to summary, with Python's imports left out.

Arguments: the peer, the program, the data, the seed.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import stanli

# From the program, the data and the seed to each scalar's sd and bulk ESS.
Sampler = Callable[[Path, Path, int], tuple[Any, Any]]


def load_stanli() -> Sampler:
    def sample(program: Path, data: Path, seed: int) -> tuple[Any, Any]:
        model = stanli.Model(stan_file=program, data=data, fast_math=True)
        summary = model.sample(seed=seed, refresh=0).summary()
        return summary.sd, summary.ess_bulk

    return sample


def load_nutpie() -> Sampler:
    """nutpie's sampler on stanli's densities, summarised by ArviZ.

    Left to itself nutpie downloads Stan and builds each model with a C++ compiler. stanli's library
    has the same BridgeStan interface and takes the model with the data, so that cost is spared.
    """
    import arviz
    import nutpie
    from nutpie.compile_stan import CompiledStanModel

    def sample(program: Path, data: Path, seed: int) -> tuple[Any, Any]:
        code = program.read_text()
        manifest = {"build_id": stanli.build_id(), "mir": stanli.stan_to_mir(code), "name": "model"}
        library = nutpie._lib.StanLibrary(stanli._runtime_lib_path())
        model = CompiledStanModel(
            code=code, library=library, dims={}, _coords={}, model=None, data=None
        ).with_data(**json.loads(data.read_text()), __stanli=manifest)
        trace = nutpie.sample(model, seed=seed, progress_bar=False)
        summary = arviz.summary(trace, round_to="none")
        return summary["sd"], summary["ess_bulk"]

    return sample


def main(peer: str, program: str, data: str, seed: str) -> None:
    sample = {"stanli": load_stanli, "nutpie": load_nutpie}[peer]()
    began = time.perf_counter()
    sds, sizes = sample(Path(program), Path(data), int(seed))
    seconds = time.perf_counter() - began
    least = np.nanmin(np.asarray(sizes)[np.asarray(sds) > 0])
    print(json.dumps({"seconds": seconds, "ess": float(least)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
