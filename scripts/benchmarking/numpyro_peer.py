"""Time NumPyro's NUTS at Stan's run length on a ported model, compilation included.

Arguments: the peer, the program, the data, the seed. It prints null for a model without a port.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

Data = dict[str, Any]
CHAINS = 4


def unknown(name: str, prior: Any, size: Any = None) -> Any:
    return numpyro.sample(name, prior if size is None else prior.expand([int(size)]))


def flat(name: str, *shape: int) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def observe(values: Any, distribution: Any) -> None:
    numpyro.sample("observed", distribution, obs=values)


def eight_schools(data: Data) -> None:
    mu, tau = unknown("mu", dist.Normal(0, 5)), unknown("tau", dist.HalfCauchy(5))
    effects = mu + tau * unknown("theta_trans", dist.Normal(), data["J"])
    observe(data["y"], dist.Normal(effects, data["sigma"]))


def kid_score(data: Data) -> None:
    beta, sigma = flat("beta", 2), unknown("sigma", dist.HalfCauchy(2.5))
    observe(data["kid_score"], dist.Normal(beta[0] + beta[1] * data["mom_iq"], sigma))


def autoregression(data: Data) -> None:
    order, series = int(data["K"]), data["y"]
    lags = np.stack([series[order - lag : -lag] for lag in range(1, order + 1)], axis=1)
    alpha, beta = unknown("alpha", dist.Normal(0, 10)), unknown("beta", dist.Normal(0, 10), order)
    sigma = unknown("sigma", dist.HalfCauchy(2.5))
    observe(series[order:], dist.Normal(alpha + jnp.dot(lags, beta), sigma))


def radon(data: Data) -> None:
    spread, noise = (unknown(name, dist.HalfNormal()) for name in ("sigma_alpha", "sigma_y"))
    centre, slope = (unknown(name, dist.Normal(0, 10)) for name in ("mu_alpha", "beta"))
    counties = centre + spread * unknown("alpha_raw", dist.Normal(), data["J"])
    mean = counties[data["county_idx"] - 1] + slope * data["floor_measure"]
    observe(data["log_radon"], dist.Normal(mean, noise))


def wells(data: Data) -> None:
    predictors = np.stack([data["dist"] / 100, data["arsenic"], data["educ"] / 4], axis=1)
    logits = flat("alpha") + jnp.dot(predictors, flat("beta", 3))
    observe(data["switched"], dist.Bernoulli(logits=logits))


def two_parameter_items(data: Data) -> None:
    sds = {name: unknown(f"sigma_{name}", dist.HalfCauchy(2)) for name in ("theta", "a", "b")}
    theta = unknown("theta", dist.Normal(0, sds["theta"]), data["J"])
    a = unknown("a", dist.LogNormal(0, sds["a"]), data["I"])
    b = unknown("b", dist.Normal(unknown("mu_b", dist.Normal(0, 5)), sds["b"]), data["I"])
    observe(data["y"], dist.Bernoulli(logits=a[:, None] * (theta - b[:, None])))


def regression(data: Data) -> None:
    beta = unknown("beta", dist.Normal(0, 10), data["D"])
    observe(data["y"], dist.Normal(jnp.dot(data["X"], beta), unknown("sigma", dist.HalfNormal(10))))


PORTS: dict[str, Callable[[Data], None]] = {
    "eight_schools_noncentered": eight_schools,
    "kidscore_momiq": kid_score,
    "arK": autoregression,
    "radon_variable_intercept_noncentered": radon,
    "wells_dae_model": wells,
    "irt_2pl": two_parameter_items,
    "blr": regression,
}


def measure(port: Callable[[Data], None], path: Path, seed: int) -> dict[str, Any]:
    numpyro.set_host_device_count(CHAINS)
    began = time.perf_counter()
    data = {name: np.asarray(value) for name, value in json.loads(path.read_text()).items()}
    lengths = {"num_warmup": 1000, "num_samples": 1000, "num_chains": CHAINS}
    run = MCMC(NUTS(lambda: port(data)), progress_bar=False, **lengths)
    run.run(jax.random.key(seed))
    draws = {name: np.asarray(x) for name, x in run.get_samples(group_by_chain=True).items()}
    least = min(float(np.min(effective_sample_size(x))) for x in draws.values())
    means = {name: float(x.mean()) for name, x in draws.items() if x.ndim == 2}
    return {"seconds": time.perf_counter() - began, "ess": least, "means": means}


def main(_peer: str, program: str, data: str, seed: str) -> None:
    port = PORTS.get(Path(program).stem)
    print(json.dumps(measure(port, Path(data), int(seed)) if port else None))


if __name__ == "__main__":
    main(*sys.argv[1:])
