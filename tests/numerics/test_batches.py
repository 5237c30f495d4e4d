import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal

import fracycle as fc
from fracycle.numerics import batches, checks
from fracycle.numerics.minimize import minimize

Y = fc.simulate(120, 0.6, seed=1)


def everything(n_jobs):
    pair = fc.FracCointegration(Y, fc.simulate(120, 0.6, seed=2), d=None)
    model, plain = fc.ZeroCycleModel(Y, period=6), fc.FractionalModel(Y)
    return [
        pair.test(reps=600, seed=3, n_jobs=n_jobs).critical_values["5%"],
        fc.monte_carlo(200, 1, reps=2000, seed=3, n_jobs=n_jobs).stats,
        model.test((0.6, 0), inference="wild", seed=3, n_jobs=n_jobs).critical_values["5%"],
        model.scan(np.linspace(0, 1, 5), period=[4, 6, 8], n_jobs=n_jobs).stat,
        fc.order_table({"a": Y, "b": Y[::-1]}, n_jobs=n_jobs).to_frame()["estimate"],
        fc.break_test(plain, reps=400, n_jobs=n_jobs).critical_values["5%"],
        fc.backtest({"ours": plain}, start=116, n_jobs=n_jobs).rmse,
        fc.rolling(plain, 60, step=20, n_jobs=n_jobs).params,
        fc.FCVAR({"a": Y, "b": Y[::-1]}, k_ar_diff=0)
        .rank_test(inference="wild", fixed={"d": 0.7}, reps=99, n_jobs=n_jobs)
        .critical_values,
    ]


@pytest.mark.slow
def test_a_seed_gives_the_same_numbers_for_any_workers():
    for one, two in zip(everything(1), everything(2), strict=True):
        assert_array_equal(one, two)


@pytest.mark.filterwarnings("default::RuntimeWarning")
@pytest.mark.slow
def test_dask_backend_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        found = everything(None)
        assert cluster.scheduler.n_tasks > 0
    for one, two in zip(everything(1), found, strict=True):
        assert_array_equal(one, two)


def test_oversized_requests_are_refused_with_their_size(monkeypatch):
    with pytest.raises(ValueError, match=r"10,000,000,000 points.*160 GB.*coarser.*max_bytes"):
        fc.ZeroCycleModel(Y, period=6).scan(np.linspace(0, 2, 100_000))
    with pytest.raises(ValueError, match="Lower reps"):
        fc.monte_carlo(100, 1, reps=10**12)
    with pytest.raises(ValueError, match="Lower size"):
        fc.simulate(10**6, 0.3, size=10**6)
    monkeypatch.setattr(fc.options, "max_bytes", 100)
    with pytest.raises(ValueError, match="limit"):
        fc.FractionalModel(Y).scan()


def blas_threads():
    return [
        pool["num_threads"]
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    ]


def test_an_interrupt_stops_the_work_and_restores_blas():
    before, calls = blas_threads(), []

    def draw(rng, count):
        calls.append(blas_threads())
        if len(calls) == 3:
            raise KeyboardInterrupt
        return np.zeros(count)

    with pytest.raises(KeyboardInterrupt):
        batches.replicate(draw, 100, batches.CHUNK)
    assert calls == [[1] * len(before)] * 3
    assert blas_threads() == before


def test_a_bar_shows_for_long_work_only(monkeypatch, capsys):
    monkeypatch.setattr(fc.options, "progress", True)
    fc.monte_carlo(100, 1, reps=2000)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(fc.options, "progress_delay", 0)
    fc.monte_carlo(100, 1, reps=2000)
    assert "replications" in capsys.readouterr().err
    results = fc.FractionalModel(Y).fit()
    assert "fit" in capsys.readouterr().err
    results.summary()
    assert "confidence sets" in capsys.readouterr().err


def test_minimizer_solves_a_batch_of_bounded_problems():
    shift = np.array([0.5, 1.0, 3.0])

    def rosenbrock(x, rows):
        a, b = x[:, 0] - shift[rows], x[:, 1] - x[:, 0] ** 2
        return a**2 + 10 * b**2, np.column_stack([2 * a - 40 * b * x[:, 0], 20 * b])

    found = minimize(
        rosenbrock, np.full((3, 2), -1.0), np.array([-2, -9]), np.array([2, 9]), np.eye(2)
    )
    assert_allclose(found.x, [[0.5, 0.25], [1, 1], [2, 4]], atol=1e-6)


def test_threads_leave_the_warning_filters_as_they_were():
    before = list(warnings.filters)
    with joblib.parallel_config(backend="threading"):
        fc.order_table({"a": Y + 50, "b": Y[::-1] + 50}, n_jobs=2)
        fc.select_order(Y, max_cycles=0, max_ar=1, n_jobs=2)
        # As pandas can when two threads swap the filters at once.
        list(batches.run(warnings.simplefilter, ["ignore", "ignore"], 2, "tasks"))
    assert warnings.filters == before
    with pytest.warns(fc.SpecificationWarning, match="No intercept"):
        fc.FractionalModel(Y + 50, trend="n").fit()


def test_holding_warnings_back_does_not_silence_another_thread():
    with pytest.warns(fc.SpecificationWarning, match="theirs"), checks.held_warnings() as held:
        checks.warn("ours")
        with ThreadPoolExecutor(1) as pool:
            pool.submit(checks.warn, "theirs").result()
    assert held == [("ours", fc.SpecificationWarning)]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "backend", ["threading", "multiprocessing", pytest.param("loky", marks=pytest.mark.slow)]
)
def test_workers_follow_the_options_and_pass_their_warnings_on(backend, monkeypatch):
    def task(piece):
        checks.warn("from a worker")
        return piece, fc.options.max_bytes

    expected = fc.monte_carlo(200, 1, reps=2000, seed=3).stats
    monkeypatch.setattr(fc.options, "max_bytes", 1e9)
    with joblib.parallel_config(backend=backend):
        with pytest.warns(fc.SpecificationWarning, match="from a worker") as seen:
            assert list(batches.run(task, [1, 2], 2, "tasks")) == [(1, 1e9), (2, 1e9)]
        assert_array_equal(fc.monte_carlo(200, 1, reps=2000, seed=3, n_jobs=2).stats, expected)
    assert sum(warning.category is fc.SpecificationWarning for warning in seen) == 1
