import json
from unittest import mock

import numpy as np
import polars as pl
import pytest
from arch import arch_model
from threadpoolctl import threadpool_limits

from gregas.quant import garch
from gregas.quant.garch import likelihood, models


def synthetic_returns(seed, count=1000):
    random, variance, returns = np.random.default_rng(seed), 2e-4, []
    for shock in random.standard_t(8, count) * 0.75**0.5:
        returns.append(shock * variance**0.5)
        variance = 1e-5 + (0.05 + 0.1 * (shock < 0)) * returns[-1] ** 2 + 0.85 * variance
    return np.array(returns)


def cold_arch_model(model, returns):
    volatility = "EGARCH" if model == "egarch" else "GARCH"
    return arch_model(100 * returns, vol=volatility, o=int(model != "garch"))


@pytest.fixture
def dem_gbp(shared_data):
    returns = pl.read_csv(shared_data / "reference/dem_gbp.csv")["return_pct"].to_numpy() / 100
    return returns, json.loads((shared_data / "reference/benchmarks.json").read_text())


def test_dem_gbp_garch_benchmark(dem_gbp):
    returns, benchmarks = dem_gbp
    published = benchmarks["garch11_normal_dem_gbp"]["estimate"]
    # The benchmark's starting variance moves with mu; arch holds it fixed.
    fit = garch.fit("garch", returns, backcast=np.mean((100 * returns - published[0]) ** 2))
    mu, *variance = fit.parameters.values()
    assert variance == pytest.approx(published[1:], rel=5e-5)
    assert mu == pytest.approx(published[0], rel=5e-3)
    assert garch.fit("garch", returns).parameters["alpha"] == pytest.approx(0.1455, abs=1e-4)


def test_dem_gbp_egarch_benchmark(dem_gbp):
    returns, benchmarks = dem_gbp
    fit = garch.fit("egarch", returns, backcast=np.var(100 * returns))
    ours = [fit.parameters[name] for name in ("mu", "omega", "gamma", "beta", "alpha")]
    assert ours == pytest.approx(benchmarks["egarch11_normal_dem_gbp"]["estimate"], rel=0.01)


@pytest.mark.parametrize("model", garch.MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_the_head_start_ends_where_a_cold_arch_fit_does(model, seed):
    returns = synthetic_returns(seed)
    ours, cold = garch.fit(model, returns), cold_arch_model(model, returns).fit(disp="off")
    assert ours.status == "ok"
    assert ours.log_likelihood == pytest.approx(cold.loglikelihood, abs=1e-3)
    assert list(ours.p_values.values())[1:] == pytest.approx(cold.pvalues.to_list()[1:], abs=3e-3)


@pytest.mark.parametrize("model", garch.MODELS)
@pytest.mark.parametrize("drift", [0, 2])
def test_the_quick_search_ends_where_slsqp_does(model, drift, monkeypatch):
    """A variance that keeps growing puts the maximum on the limit of persistence."""
    returns = synthetic_returns(5) * np.exp(np.linspace(0, drift, 1000))
    with monkeypatch.context() as patch:
        patch.setattr(likelihood, "_CLEAR_GAIN", np.inf)
        slow = garch.fit(model, returns)
    monkeypatch.setattr(likelihood.scipy.optimize, "minimize", None)
    quick = garch.fit(model, returns)
    assert quick.status == slow.status
    assert quick.log_likelihood == pytest.approx(slow.log_likelihood, abs=1e-5)
    assert quick.parameters == pytest.approx(slow.parameters, abs=1e-4)


@pytest.mark.parametrize("model", garch.MODELS)
def test_arch_would_stay_at_a_maximum_that_it_confirms(model, monkeypatch):
    series, search = (
        [synthetic_returns(seed) for seed in range(6)],
        mock.Mock(wraps=models._searched),
    )
    monkeypatch.setattr(models, "_searched", search)
    fits = [garch.fit(model, returns) for returns in series]
    assert search.call_count < len(series)
    monkeypatch.setattr(models, "_SAME_LOG_LIKELIHOOD", 0)
    for confirmed, returns in zip(fits, series, strict=True):
        searched = garch.fit(model, returns)
        assert confirmed.parameters == searched.parameters
        for name in ("log_likelihood", "aic", "bic", "next_variance"):
            assert getattr(confirmed, name) == pytest.approx(getattr(searched, name), rel=1e-12)


def test_slsqp_takes_over_if_a_quick_step_cannot_be_solved(monkeypatch):
    returns = synthetic_returns(5) * np.exp(np.linspace(0, 2, 1000))
    expected, solver = garch.fit("garch", returns), mock.Mock(side_effect=RuntimeError)
    monkeypatch.setattr(likelihood.scipy.optimize, "nnls", solver)
    assert garch.fit("garch", returns).parameters == pytest.approx(expected.parameters, abs=1e-4)
    assert solver.called


@pytest.mark.parametrize("model", garch.MODELS)
def test_daily_updates_follow_archs_own_recursion(model):
    returns = synthetic_returns(7)
    fit = garch.fit(model, returns[:900])
    fixed = cold_arch_model(model, returns).fix(list(fit.parameters.values()))
    vols = garch.daily_vols(model, fit.parameters, fit.scale, fit.next_variance, returns[900:-1])
    np.testing.assert_allclose(vols, fixed.conditional_volatility[900:] / 100, rtol=1e-9)


@pytest.mark.parametrize("model", garch.MODELS)
def test_a_large_shock_follows_the_published_equation_until_that_is_absurd(model):
    parameters = {"mu": 0.0, "omega": 0.02, "alpha": 0.1, "gamma": 0.02, "beta": 0.88}
    falls = -np.array([0.09, 0.11, 0.2, 0.5, 1.47, 5.0])  # after a forecast of 1% a day
    found, published = np.array(
        [
            (
                garch.daily_vols(model, parameters, 100.0, 1.0, np.array([fall]))[1],
                garch.next_variance(model, parameters, 1.0, 100 * fall) ** 0.5 / 100,
            )
            for fall in falls
        ]
    ).T
    assert published[2] < 0.15 < published[4]
    np.testing.assert_allclose(found, np.minimum(published, 0.15), rtol=1e-12)


def test_worker_processes_give_the_same_bits(monkeypatch):
    series = [synthetic_returns(seed, 300) for seed in range(3)]
    with threadpool_limits(1):  # as in the pipeline
        here = garch.fit_many(series)
    monkeypatch.setattr(garch.models, "_WORTH_PROCESSES", 1)
    assert repr(garch.fit_many(series)) == repr(here)


def test_a_very_quiet_series_gives_the_same_model():
    returns = synthetic_returns(3)
    loud, quiet = garch.fit("gjr", returns), garch.fit("gjr", returns / 100)
    assert quiet.scale == 10_000
    assert quiet.parameters == pytest.approx(loud.parameters, abs=1e-5)


def test_series_that_cannot_be_fitted_get_a_status():
    assert garch.fit("garch", synthetic_returns(1, 249)).status == "short_history"
    assert garch.fit("egarch", np.zeros(300)).status == "constant_prices"
    one_move = np.append(0.2, np.zeros(400))
    assert garch.select([garch.fit(model, one_move) for model in garch.MODELS]) is None


@pytest.mark.parametrize("moves", [1, 3, 20, 300])
@pytest.mark.parametrize("seed", range(4))
def test_stale_closes_do_not_pass_for_a_calm_market(moves, seed):
    returns = np.append(synthetic_returns(seed, moves), np.zeros(401 - moves))
    for fit in garch.fit_many([returns])[0]:
        is_calm = fit.next_variance < np.var(fit.scale * returns) / 4
        assert not (is_calm and fit.status == "ok")


def test_selection_prefers_significance_then_bic_then_aic():
    def fit(model, bic, p, status="ok", aic=0):
        return garch.Fit(model, status, 300, bic=bic, aic=aic, p_values={"mu": 0.9, "beta": p})

    def chosen(*fits):
        best, why = garch.select(fits)
        return best.model, why

    assert chosen(fit("garch", 2, 0.01), fit("gjr", 1, 0.2)) == ("garch", "significant")
    assert chosen(fit("garch", 1, 0.01), fit("gjr", 1, 0.01, aic=-1)) == ("gjr", "significant")
    insignificant = (fit("garch", 2, np.nan), fit("gjr", 1, 0.2), fit("egarch", 0, 0, "unsound"))
    assert chosen(*insignificant) == ("gjr", "none_significant")
