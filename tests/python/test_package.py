"""The Python package in one process."""

import json
import pickle
import re
import shutil
import subprocess
import sys
import types
from array import array
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pytest
import xarray
from support import DATA, MODEL, assert_same_draws, command, interrupted_once_drawing, unconverged

import manychain
from manychain import _native, _options


@pytest.fixture(scope="module")
def fit() -> manychain.Fit:
    return manychain.sample(MODEL, DATA, chains=32, seed=1, backend="cpu", strict=True)


@pytest.fixture(scope="module")
def stored(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The run of `fit`, from the command line."""
    folder = tmp_path_factory.mktemp("command")
    (folder / "model").write_text(MODEL)
    (folder / "data.json").write_text(json.dumps(DATA))
    flags = ["--chains=32", "--seed=1", "--backend=cpu", f"--output={folder / 'run.zarr'}"]
    assert command("sample", folder / "model", "--data", folder / "data.json", *flags).stdout
    return folder / "run.zarr"


def test_python_and_the_command_line_give_the_same_draws(fit: manychain.Fit, stored: Path) -> None:
    tree = xarray.open_datatree(stored)
    assert list(fit) == ["mu", "sigma", "m", "count"]
    for name, draws in fit.items():
        np.testing.assert_array_equal(draws, tree["posterior"][name].values, strict=True)
    assert_same_draws(manychain.load(stored), fit)
    printed = json.loads(command("summary", stored, "--json").stdout)
    assert fit.summary() | {"seconds": 0} == printed | {"seconds": 0}
    assert str(manychain.load(stored).summary()) == command("summary", stored).stdout.rstrip()


def test_a_matrix_keeps_its_axes(fit: manychain.Fit) -> None:
    assert fit["m"].shape == (32, fit.summary()["draws"], 2, 3)
    # Stan's to_vector goes by column. Each mean is of 4,000 effective draws with an sd of 1.
    np.testing.assert_allclose(fit["m"].mean((0, 1)), [[1, 3, 5], [2, 4, 6]], atol=5 / 4000**0.5)
    assert "sigma" in fit and "sigam" not in fit
    with pytest.raises(KeyError, match="did you mean `sigma`"):
        fit["sigam"]


def test_arviz_gets_what_a_stored_run_has(fit: manychain.Fit, stored: Path) -> None:
    tree = xarray.open_datatree(stored)
    for data in (fit.to_arviz(), manychain.load(stored).to_arviz()):
        for group in ("posterior", "sample_stats"):
            found, expected = data[group], tree[group].to_dataset()
            assert set(found.data_vars) == set(expected.data_vars)
            for name, draws in expected.items():
                assert found[name].dims == draws.dims
                np.testing.assert_array_equal(found[name].values, draws.values, strict=True)


@unconverged
def test_statistics_follow_a_run_that_discards_and_thins_its_draws(tmp_path: Path) -> None:
    # Little memory makes the run thin itself, and the funnel makes it start over.
    options: dict[str, Any] = {"chains": 32, "seed": 1, "backend": "cpu", "memory": "1M"}
    funnel = "parameters { real v; real x; } model { v ~ normal(0, 2); x ~ normal(0, exp(v)); }"
    held = manychain.sample(funnel, **options)
    kept = manychain.sample(funnel, **options, output=tmp_path / "run")
    summary = held.summary()
    assert summary["thin"] > 1 and any("step size was cut" in note for note in summary["notes"])
    xarray.testing.assert_equal(held.to_arviz()["sample_stats"], kept.to_arviz()["sample_stats"])


def test_a_report_needs_no_stored_run(fit: manychain.Fit, stored: Path, tmp_path: Path) -> None:
    command("report", stored, "--output", tmp_path / "command.html")
    pages = [fit.report(tmp_path / "python.html"), tmp_path / "command.html"]
    found, expected = (re.findall("<svg.*?</svg>", page.read_text(), re.DOTALL) for page in pages)
    assert len(found) > 10 and found == expected
    assert "m[1,1]" not in fit.report(pages[0], variables="mu").read_text()
    with pytest.raises(manychain.InputError, match="not an HTML page"):
        fit.report(stored.parent / "data.json")


def echo(declaration: str, data: Any) -> Any:
    """The value that a model sees as `x`."""
    seen = declaration.split(";")[-1].replace(" x", " seen")
    model = f"data {{ {declaration}; }} generated quantities {{ {seen} = x; }}"
    return manychain.sample(model, data, chains=1, draws=1)["seen"][0, 0]


GRID = np.arange(24.0).reshape(2, 3, 4) / 7
LAYOUTS = {
    "rows": GRID,
    "columns": np.asfortranarray(GRID),
    "strided": GRID.repeat(2, axis=1)[::-1, ::2],
    "broadcast": np.broadcast_to(GRID[0], GRID.shape),
    "big-endian": GRID.astype(">f8"),
    "float32": GRID.astype(np.float32),
    "uint8": (GRID * 7).astype(np.uint8),
    "bool": GRID > 1,
    "objects": GRID.astype(object),
    "extremes": np.resize([np.inf, -np.inf, np.nan, 5e-324, 1.7e308], GRID.shape),
    "lists": GRID.tolist(),
    "mixed": [list(GRID[0]), [tuple(row) for row in GRID[1]]],
    "sequences": deque([array("d", row) for row in rows] for rows in GRID),
    "xarray": xarray.DataArray(GRID),
}


@unconverged
@pytest.mark.parametrize("layout", LAYOUTS)
def test_arrays_of_any_layout_arrive_exactly(layout: str) -> None:
    found = echo("array[2] matrix[3, 4] x", {"x": LAYOUTS[layout]})
    np.testing.assert_array_equal(found, np.asarray(LAYOUTS[layout], float))


@unconverged
def test_pandas_columns_and_tables_are_data(tmp_path: Path) -> None:
    columns = {"x": np.array([0.1, 1.234, 3], "f4"), "k": [3, 1, 2], "a;b": ["a;b", "# c,d", None]}
    table = pandas.DataFrame(columns, index=[9, 8, 7])
    table[2020] = 1
    table["day"] = pandas.date_range("2020-01-01", periods=3)
    for data in (table, {"N": np.int64(3), **table}):
        np.testing.assert_array_equal(echo("int N; vector[N] x", data), table["x"].astype(float))
    for kind in ("int32", "Int64", "category"):
        assert echo("array[3] int x", {"x": table["k"].astype(kind)}).tolist() == [3, 1, 2]
    np.testing.assert_array_equal(echo("matrix[3, 2] x", {"x": table[["k", "x"]]})[:, 0], [3, 1, 2])
    (tmp_path / "n.json").write_text('{"N": 2}')
    assert echo("int N; vector[N] x", [tmp_path / "n.json", {"x": range(2)}]).tolist() == [0, 1]


def test_a_table_needs_one_name_for_each_column() -> None:
    for names, cause in [(None, "no column has a name"), (["x", "x"], "several columns")]:
        with pytest.raises(manychain.InputError, match=cause):
            echo("real x", pandas.DataFrame([[1.0, 2.0]], columns=names))


@unconverged
def test_scalars_and_empty_arrays_are_data() -> None:
    for one in (True, np.True_, np.uint8(1), np.array(1), 1.0):
        assert echo("int x", {"x": one}) == 1
    for shape in [(0, 3), (3, 0)]:
        found = echo(f"int n; matrix{list(shape)} m; int x", {"n": 0, "m": np.ones(shape), "x": 4})
        assert found == 4


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.ma.array([1.0, 2.0], mask=[False, True]), "missing"),
        (pandas.Series([1.0, None]), "missing"),
        (pandas.Series([1, None], dtype="Int64"), "missing"),
        ([1.0, None], "missing"),
        (np.array([1, 2], "timedelta64[ns]"), "text"),
        (np.array([1j, 2]), "text"),
        ({1.0, 2.0}, "text"),
        (np.zeros(2, "i4,f8"), "text"),
        ([[1.0], [1.0, 2.0]], "ragged"),
        (np.zeros(3), "size"),
    ],
)
def test_what_is_no_vector_of_numbers_is_refused(x: Any, cause: str) -> None:
    with pytest.raises(manychain.InputError, match=f"(?s)data: .*{cause}"):
        echo("vector[2] x", {"x": x})


@unconverged
def test_starts_and_a_metric_can_be_values(tmp_path: Path) -> None:
    starts: list[dict[str, Any]] = [{"x": np.array([5.0, -5.0])}, {"x": [7, 8]}]
    model = "parameters { vector[2] x; } model { x ~ std_normal(); }"
    fixed: dict[str, Any] = {"warmup": 0, "draws": 3, "steps": 1, "seed": 1, "backend": "cpu"}
    still = manychain.sample(model, init=starts, step_size=1e-9, **fixed)
    np.testing.assert_allclose(still["x"][:, 0], [[5, -5], [7, 8]], rtol=1e-6)
    (tmp_path / "metric.json").write_text('{"inv_metric": [[2, 1], [1, 2]]}')
    assert_same_draws(
        manychain.sample(model, metric=np.eye(2) + 1, **fixed),
        manychain.sample(model, metric=tmp_path / "metric.json", **fixed),
    )
    with pytest.raises(manychain.InputError, match="^init: `x` has the wrong size"):
        manychain.sample(model, init={"x": [1, 2, 3]})


@unconverged
def test_numbers_of_any_type_are_options() -> None:
    plain = manychain.sample("gauss2", chains=4, draws=10, init=0.5, seed=1)
    other: Any = {"chains": np.int8(4), "draws": 1e1, "init": np.array(0.5), "seed": np.uint64(1)}
    assert_same_draws(manychain.sample("gauss2", **other), plain)


def test_a_pickled_fit_needs_nothing_else(fit: manychain.Fit, stored: Path, tmp_path: Path) -> None:
    shutil.copytree(stored, tmp_path / "run")
    originals = [fit, manychain.load(tmp_path / "run")]
    pickles = [pickle.dumps(original) for original in originals]
    shutil.rmtree(tmp_path / "run")
    for original, copy in zip(originals, map(pickle.loads, pickles), strict=True):
        assert_same_draws(copy, fit)
        assert copy.summary() == original.summary()
        xarray.testing.assert_equal(copy.to_arviz().sample_stats, fit.to_arviz().sample_stats)


@unconverged
def test_a_fit_never_shows_the_run_that_replaced_it(tmp_path: Path) -> None:
    options: dict[str, Any] = {"draws": 5, "seed": 1, "output": tmp_path, "overwrite": True}
    held, loaded = manychain.sample(MODEL, DATA, **options), manychain.load(tmp_path)
    assert command("resume", tmp_path, "--draws=9").returncode == 0
    assert_same_draws(loaded, held)
    with pytest.raises(manychain.InputError, match="now holds more draws"):
        held.report(tmp_path / "report.html")
    manychain.sample(MODEL, DATA | {"y": [1, 2, 3, 4, 5]}, **options)
    for use in (lambda: loaded["mu"], held.to_arviz):
        with pytest.raises(manychain.InputError, match="now holds another run"):
            use()


def test_a_model_may_be_jags_text() -> None:
    fit = manychain.sample("model { p ~ dbeta(1, 1); k ~ dbin(p, 10) }", {"k": 2}, seed=1)
    (p,) = fit.summary()["variables"]
    assert abs(fit["p"].mean() - 3 / 12) < 5 * p["mcse"]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("gaus2", {}),
        ("gauss2", {"chains": 0}),
        ("gauss2", {"chains": 2.5}),
        ("gauss2", {"sampler": "nut"}),
        ("gauss2", {"sampler": "mala", "friction": 1.0}),
        (Path(__file__).parents[1] / "bad_programs/misspelt_variable.stan", {}),
    ],
)
def test_bad_input_has_the_message_of_the_command_line(model: str, options: Any) -> None:
    with pytest.raises(ValueError) as caught:
        manychain.sample(model, **options)
    assert isinstance(caught.value, manychain.InputError)
    printed = command("sample", model, *(f"--{name}={value}" for name, value in options.items()))
    assert printed.stderr.split("\nFor more")[0].strip() == f"error: {caught.value}"


def test_keywords_are_the_flags() -> None:
    flags = {flag.replace("-", "_") for flag, _ in _native.keywords()}
    assert set(_options.Options.__annotations__) == flags
    misspelt: Any = {"stepsize": None}
    with pytest.raises(TypeError, match="did you mean 'step_size'"):
        manychain.sample("gauss2", **misspelt)


def test_a_run_that_has_not_converged_warns_at_the_callers_line(tmp_path: Path) -> None:
    with pytest.warns(manychain.ConvergenceWarning, match="effective") as sampled:
        manychain.sample("gauss2", chains=4, draws=20, seed=1, output=tmp_path / "run")
    with pytest.warns(manychain.ConvergenceWarning, match="effective") as loaded:
        manychain.load(tmp_path / "run")
    assert [warning.filename for warning in (*sampled, *loaded)] == [__file__] * 2
    with pytest.raises(manychain.ConvergenceWarning, match="effective") as raised:
        manychain.sample("gauss2", chains=4, draws=20, seed=1, strict=True)
    assert raised.value.fit["x"].shape == (4, 20, 2)
    with pytest.raises(manychain.InputError, match="overwrite"):
        manychain.sample("gauss2", output=tmp_path / "run")


def test_a_caution_is_a_warning_even_when_strict() -> None:
    model = """parameters { real x; } model { x ~ std_normal(); }
               generated quantities { real root = sqrt(x + 2); }"""
    with pytest.warns(manychain.ConvergenceWarning, match="(?s)has converged.*root.*NaN"):
        manychain.sample(model, seed=1, strict=True)


@unconverged
def test_draws_are_lost_to_the_budget_only_if_asked_for_and_said(
    capsys: pytest.CaptureFixture[str],
) -> None:
    options: dict[str, Any] = {"chains": 1024, "memory": "1M", "seed": 1}
    assert manychain.sample("gauss2", **options)["x"].shape[0] == 1024
    assert "outgrow" not in capsys.readouterr().err
    fit = manychain.sample("gauss2", draws=16, **options)
    assert "only their summary" in capsys.readouterr().err
    with pytest.raises(manychain.InputError, match="outgrew"):
        fit["x"]


def test_the_density_has_its_jacobian_and_constants() -> None:
    density = manychain.Density(
        "data { real rate; } parameters { real x; real<lower=0> s; }"
        "model { x ~ std_normal(); s ~ exponential(rate); if (x > 9) reject(x); }",
        {"rate": 2},
    )
    assert density.coordinates == ("x", "s")
    points = np.random.default_rng(1).normal(size=(2, 7, 3)).T
    x, u = points[..., 0], points[..., 1]
    values, gradients = density(points)
    expected = -(x**2 + np.log(2 * np.pi)) / 2 + np.log(2) - 2 * np.exp(u) + u
    np.testing.assert_allclose(values, expected, rtol=1e-12)
    np.testing.assert_allclose(gradients, np.stack([-x, 1 - 2 * np.exp(u)], -1), atol=1e-12)
    value, gradient = density([10, 0])
    assert isinstance(value, float) and value == -np.inf and np.isnan(gradient).all()
    with pytest.raises(manychain.InputError, match="2 coordinates"):
        density([1, 2, 3])


@unconverged
def test_ctrl_c_stops_a_run_and_keeps_its_draws(tmp_path: Path) -> None:
    folder = tmp_path / "run"
    with interrupted_once_drawing(folder):
        manychain.sample("gauss2", chains=16, draws=10**6, thin=100, backend="cpu", output=folder)
    summary = manychain.load(folder).summary()
    assert summary["interrupted"] and 0 < summary["draws"] < 10**6
    assert command("resume", folder, "--draws", summary["draws"] + 1).returncode == 0


@unconverged
def test_progress_shows_in_a_notebook_but_not_in_a_log(
    capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    def messages(progress: bool | None) -> str:
        manychain.sample("gauss2", draws=10, progress=progress)
        return capsys.readouterr().err

    assert re.fullmatch("(note: [^\r\n]*\n)+", messages(None))
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    assert re.fullmatch("(?s)\r[A-Z].* \r(note: [^\r]*)?", messages(None))
    assert messages(False) == ""


def test_the_package_has_the_command() -> None:
    def run(*arguments: str) -> tuple[int, str]:
        words = [sys.executable, "-m", "manychain", *arguments]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout

    assert run("--version") == (0, f"manychain {manychain.__version__}\n")
    assert run("sample", "gauss2", "--draws=2", "--strict")[0] == 3
