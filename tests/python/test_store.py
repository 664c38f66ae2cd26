"""Stored runs and exports, as xarray and ArviZ read them."""

import csv
import io
import json
import os
import subprocess
import warnings
from pathlib import Path
from typing import Any

import arviz
import numpy as np
import pytest
import xarray

MODEL = """// =HYPERLINK("x") <b>inverse mass matrix</b>
parameters { real mu; real<lower=0> sigma; simplex[3] share; matrix[2, 3] m; vector[0] none; }
model {
  mu ~ normal(1, 2);
  sigma ~ gamma(5, 2);
  share ~ dirichlet([3, 6, 4]');
  to_vector(m) ~ normal([1, 2, 3, 4, 5, 6]', 1);
}
generated quantities {
  int count = poisson_rng(sigma);
  real chain = 2 * mu;
  tuple(real, vector[2]) pair = (-mu, share[1:2]);
}
"""
CHAINS, DRAWS = 4, 200
# Where the name in the store is not the name in the model.
RENAMED = {"chain": "chain_"}


def manychain(*arguments: str | Path) -> str:
    command = [os.environ["MANYCHAIN"], *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def sample(folder: Path, model: str) -> Path:
    file, run = folder / "=1+1,<i> (Total) seconds.stan", folder / "run.zarr"
    if os.name == "nt":
        file = folder / "=1+1,.stan"
    file.write_text(model)
    sizes = ["--chains", str(CHAINS), "--draws", str(DRAWS)]
    manychain("sample", file, *sizes, "--seed", "1", "--backend", "cpu", "--output", run)
    return run


def load(run: Path, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xarray.open_datatree(run, **options).load()


def element(dataset: Any, name: str) -> Any:
    """The values of an element such as `m[2,1]`."""
    variable, _, indexes = name.rstrip("]").partition("[")
    place = tuple(int(index) - 1 for index in indexes.split(",") if index)
    return dataset[RENAMED.get(variable, variable)].values[(..., *place)]


@pytest.fixture(scope="module")
def run(tmp_path_factory: pytest.TempPathFactory) -> Path:
    run = sample(tmp_path_factory.mktemp("store"), MODEL)
    # These write into the folder, which must not disturb its readers.
    manychain("report", run)
    manychain("export", run, "--format", "stan-csv")
    return run


def test_xarray_finds_the_layout_of_arviz(run: Path) -> None:
    tree = load(run)
    assert set(tree.children) == {"posterior", "sample_stats"}
    posterior, statistics = tree["posterior"], tree["sample_stats"]
    assert posterior["m"].dims == ("chain", "draw", "m_dim_0", "m_dim_1")
    assert posterior["none"].shape == (CHAINS, DRAWS, 0)
    assert posterior["count"].dtype == np.int64
    assert posterior["chain_"].attrs["model_name"] == "chain"
    assert list(posterior["draw"].values) == list(range(DRAWS))
    assert set(statistics.data_vars) >= {"energy", "diverging", "lp", "acceptance_rate", "n_steps"}
    assert statistics["diverging"].dtype == bool


def test_arviz_gets_our_means_ess_and_rhat(run: Path) -> None:
    summary = json.loads(manychain("summary", run, "--json"))
    data = arviz.InferenceData.from_datatree(load(run))
    posterior = data.posterior.drop_vars("none")
    theirs = {
        "mean": posterior.mean(["chain", "draw"]),
        "ess_bulk": arviz.ess(posterior, method="bulk"),
        "rhat": arviz.rhat(posterior),
    }
    assert len(summary["variables"]) == 16
    for ours in summary["variables"]:
        for figure, dataset in theirs.items():
            # The same draws and formulas: only rounding, and the normal quantile, differ.
            assert ours[figure] == pytest.approx(element(dataset, ours["name"]), rel=1e-6)


def test_an_integer_that_failed_reads_as_nan(tmp_path: Path) -> None:
    model = """parameters { real x; } model { x ~ std_normal(); }
    generated quantities { int n = poisson_rng(x); }"""
    posterior = load(sample(tmp_path, model))["posterior"]
    assert np.array_equal(np.isnan(posterior["n"]), posterior["x"] < 0)


def test_the_table_holds_exactly_the_stored_draws(run: Path) -> None:
    names, *rows = csv.reader(io.StringIO(manychain("export", run, "--format", "csv")))
    columns = dict(zip(names, np.array(rows, dtype=float).T, strict=True))
    tree = load(run)
    variables = [name for name in names[2:] if not name.endswith("__")]
    assert len(variables) == 16
    for name in variables:
        assert np.array_equal(columns[name], element(tree["posterior"], name).ravel())
    assert np.array_equal(columns["lp__"], tree["sample_stats"]["lp"].values.ravel())


def test_arviz_reads_the_stan_csv(run: Path, tmp_path: Path) -> None:
    manychain("export", run, "--format", "stan-csv", "--output", tmp_path)
    data, tree = arviz.from_cmdstan(sorted(map(str, tmp_path.iterdir()))), load(run)
    for name in ["mu", "sigma", "share", "m", "count", "pair.1", "pair.2"]:
        assert np.array_equal(data.posterior[name.replace(".", ":")], tree["posterior"][name])
    for name, values in tree["sample_stats"].data_vars.items():
        assert np.array_equal(data.sample_stats[name], values)


def test_xarray_opens_a_run_of_the_first_format() -> None:
    tree = load(Path(__file__).parents[1] / "stored" / "format-1", engine="zarr")
    assert np.allclose(tree["posterior"]["share"].sum("share_dim_0"), 1, rtol=1e-14, atol=0)
