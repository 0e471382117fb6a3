import numpy as np
import polars as pl
import pytest

from gregas.quant._released_functions import joint_scenarios
from gregas.quant.markets import B3
from gregas.quant.var import scenarios
from gregas.quant.var.filtered_historical import filtered_historical_var
from gregas.quant.var.revaluation import Options
from tests.support.var_methods import TODAY, chain, random_chain

LEVELS = (0.95, 0.98, 0.99)


def factors(seed, size=500, underlying="AAAA3", last=0):
    random = np.random.default_rng(seed)
    returns = random.standard_t(5, size).round(1)  # with ties
    return pl.DataFrame(
        {
            "date": B3.shift(TODAY, np.arange(1 - size, 1) + last),
            "underlying": underlying,
            "standardised_return": returns,
            "implied_vol_change": (-0.03 * returns + random.normal(0, 0.06, size)).round(2),
        }
    )


def without_early_changes(rows, count):
    return rows.with_columns(pl.when(pl.row_index() >= count).then("implied_vol_change"))


def forecast(sample, history, levels=LEVELS):
    return filtered_historical_var(sample, Options.of(sample, B3), history, B3, levels)


@pytest.mark.parametrize(("seed", "missing"), [(1, 0), (2, 0), (3, 400), (4, 500)])
def test_pruning_gives_what_repricing_every_scenario_gives(seed, missing):
    sample, history = random_chain(seed), without_early_changes(factors(seed), missing)
    options, joint = Options.of(sample, B3), joint_scenarios(history, ["AAAA3"])
    values = options.value(
        options.spot * np.exp(joint.standardised_returns * 0.3 / 252**0.5),
        options.vol * np.exp(joint.implied_vol_changes),
    )
    for rank, result in zip((25, 10, 5), forecast(sample, history), strict=True):
        assert set(result["status"]) == {joint.status}
        for side, sign in (("long", 1), ("short", -1)):
            plain = np.sort(sign * (options.price - values), axis=0)[-rank].clip(0)
            assert result[side].to_numpy() == pytest.approx(plain, abs=1e-11)


def test_only_the_window_of_the_own_underlying_counts():
    sample, inside = random_chain(5), factors(5)
    wild = pl.col("standardised_return") * 50
    outside = [factors(6, last=500), factors(7, last=-500), factors(8, underlying="AAAA2")]
    everything = pl.concat([inside, *(each.with_columns(wild) for each in outside)])
    assert forecast(sample, everything)[2].equals(forecast(sample, inside)[2])
    for edge in (inside.head(-1), inside.tail(-1)):  # the 5th worst of 499 and of 500 may agree
        assert not forecast(sample, edge, (0.501,))[0].equals(forecast(sample, inside, (0.501,))[0])


def test_a_missing_var_says_why():
    option = chain(32, 0.3)
    unknown = option.with_columns(garch_vol=pl.lit(None, pl.Float64))
    assert forecast(unknown, factors(1))[0].row(0) == (None, None, "no_garch_vol")
    for few in (factors(1, size=99), factors(1).clear()):
        assert forecast(option, few)[0].row(0) == (None, None, "too_few_scenarios")
    usual, extreme = forecast(option, factors(1), (0.99, 0.999))
    assert (usual["status"].item(), extreme["status"].item()) == ("ok", "too_few_scenarios")


def test_imputed_changes_keep_the_link_to_the_spot_and_their_own_risk():
    full = factors(1, size=4000)
    joint = joint_scenarios(without_early_changes(full, 3000), ["AAAA3"])
    returns, changes = joint.standardised_returns[:, 0], joint.implied_vol_changes[:, 0]
    assert joint.status == "vol_changes_imputed"
    assert changes[3000:].tolist() == full["implied_vol_change"][3000:].to_list()
    assert np.polyfit(returns[:3000], changes[:3000], 1)[0] == pytest.approx(-0.03, abs=0.004)
    assert np.std(changes[:3000] + 0.03 * returns[:3000]) == pytest.approx(0.06, rel=0.07)


def test_joint_scenarios_share_their_dates_and_the_worst_status():
    other = without_early_changes(factors(2, size=300, underlying="BBBB4", last=-10), 300)
    joint = joint_scenarios(pl.concat([factors(1), other]), ["BBBB4", "AAAA3"])
    assert joint.dates.tolist() == other["date"].to_list()
    assert joint.standardised_returns[:, 0].tolist() == other["standardised_return"].to_list()
    assert joint.standardised_returns[-1, 1] == factors(1)["standardised_return"][-11]
    assert (joint.status, joint.implied_vol_changes[:, 0].any()) == ("no_vol_changes", False)
    assert joint_scenarios(factors(1), ["AAAA3", "CCCC3"]).dates.size == 0


def test_the_tail_rank_needs_enough_scenarios():
    assert [scenarios.tail_rank(count, 0.99) for count in (98, 99, 499)] == [0, 1, 5]


def test_the_volatility_change_is_the_median_of_matched_reliable_contracts():
    before, yesterday, today = B3.shift(TODAY, [-2, -1, 0]).tolist()
    options = pl.DataFrame(
        [
            *((yesterday, name, 0.3, 0.5, 20) for name in "ABC"),
            (yesterday, "WING", 0.3, 0.02, 20),
            (yesterday, "EXPIRING", 0.3, 0.5, 2),
            (before, "GAP", 0.3, 0.5, 20),
            (today, "A", 0.33, 0.5, 19),
            (today, "B", 0.36, 0.9, 19),
            *((today, name, 0.9, 0.5, 19) for name in ("C", "WING", "EXPIRING", "GAP")),
        ],
        schema=["date", "ticker", "implied_vol", "delta", "business_days"],
        orient="row",
    ).with_columns(underlying=pl.lit("AAAA3"), expiry=TODAY)
    vols = pl.DataFrame(
        {"date": [before, yesterday, today], "standardised_return": [None, 1.0, -1.0]}
    ).with_columns(underlying=pl.lit("AAAA3"))
    rows = scenarios.risk_factors(vols, options, B3).sort("date")
    assert rows["status"].to_list() == ["no_return", "no_implied_vol_change", "ok"]
    assert rows["matched_options"].to_list() == [0, 0, 3]
    assert rows["implied_vol_change"][2] == pytest.approx(np.log(1.2))
