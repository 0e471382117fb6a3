"""Size and power of the backtests, on synthetic forecasts whose true exception rate is known.

Run `python -m benchmarks.backtest_simulation`. Every figure is a share of samples rejected at 5%.
"""

import numpy as np
import polars as pl
from scipy import stats

from gregas.quant.backtest import statistics as tests
from gregas.quant.backtest.bootstrap import block_weights, rate_interval
from gregas.quant.backtest.tally import MAX_BLOCKS, block_length

LEVEL = 0.05


def single_series(
    samples: int,
    days: int,
    rate: float,
    understated: float = 1.0,
    repeat: float = 0.0,
    tail: float = np.inf,
    forecast_tail: float = np.inf,
) -> dict[str, float]:
    """Rejection rates of the tests of one series of Student losses (normal by default).

    Args:
        understated: The true exception rate over the nominal `rate`.
        repeat: The chance that a day repeats the loss of the day before.
        tail, forecast_tail: Degrees of freedom of the losses, and of the expected shortfall.
    """
    random = np.random.default_rng(days)
    quantiles = random.random((samples, days))
    for day in range(1, days):
        repeats = random.random(samples) < repeat
        quantiles[repeats, day] = quantiles[repeats, day - 1]
    var = np.full(days, stats.t.isf(rate * understated, tail))
    assumed = stats.t(forecast_tail)
    edge = assumed.isf(rate)
    shortfall = var * assumed.expect(lb=edge, conditional=True) / edge
    p_values = []
    for loss in stats.t.isf(quantiles, tail):
        failed = loss > var
        exceptions = int(failed.sum())
        coverage = float(tests.coverage_lr(days, exceptions, rate))
        independence = float(tests.independence_lr(*tests.count_transitions(failed)))
        p_values.append(
            {
                "kupiec": tests.coverage_p_value(days, exceptions, rate),
                "independence": tests.independence_p_value(days, exceptions, independence),
                "conditional": tests.conditional_coverage_p_value(
                    days, rate, coverage + independence
                ),
                "between_failures": tests.time_between_failures(failed, rate)[1],
                "shortfall": tests.shortfall_test(loss, var, shortfall, rate)[1],
            }
        )
    return {name: np.mean([each[name] <= LEVEL for each in p_values]) for name in p_values[0]}


def pooled(
    samples: int,
    days: int,
    rate: float,
    correlation: float,
    understated: float = 1.0,
    persistence: float = 0.0,
    options: int = 50,
) -> dict[str, float]:
    """Rejection rates on a panel whose losses share one normal factor a day.

    Args:
        correlation: Between the losses of two options on one day.
        persistence: The factor's correlation from one day to the next.
    """
    random = np.random.default_rng(days)
    factor = random.standard_normal((samples, days))
    for day in range(1, days):
        factor[:, day] = persistence * factor[:, day - 1] + factor[:, day] * np.sqrt(
            1 - persistence**2
        )
    distance = np.sqrt(correlation) * factor - stats.norm.isf(rate * understated)
    failed = random.binomial(options, stats.norm.cdf(distance / np.sqrt(1 - correlation + 1e-12)))
    starts = np.arange(0, days, block_length(days))
    exceptions = np.add.reduceat(failed, starts, axis=1)
    observations = np.add.reduceat(np.full_like(failed, options), starts, axis=1)
    weights = block_weights("synthetic", MAX_BLOCKS, 999)
    low, high = rate_interval(observations, exceptions, np.full(samples, days), weights, LEVEL)
    chi_square = tests.coverage_lr(days * options, failed.sum(axis=1), rate)
    return {
        "too_many": np.mean(low > rate),
        "too_few": np.mean(high < rate),
        "paper_chi_square": np.mean(tests.chi_square_p_value(chi_square) <= LEVEL),
    }


def main() -> None:
    single = {
        "correct": {},
        "correct, fat tails": {"tail": 5, "forecast_tail": 5},
        "twice the exceptions": {"understated": 2},
        "clustered": {"repeat": 0.2},
        "shortfall too thin": {"tail": 3},
    }
    panels = {
        "correct, independent": {"correlation": 0},
        "correct, correlation 0.5": {"correlation": 0.5},
        "correct, correlation 0.9": {"correlation": 0.9},
        "correct, all fail together": {"correlation": 1},
        "correct, 0.9 and persistent": {"correlation": 0.9, "persistence": 0.5},
        "twice the exceptions, 0.5": {"correlation": 0.5, "understated": 2},
        "four times, 0.9": {"correlation": 0.9, "understated": 4},
    }
    designs = [(250, 0.05), (250, 0.01), (1000, 0.01)]
    with pl.Config(tbl_rows=-1, tbl_cols=-1, fmt_str_lengths=40, float_precision=3):
        for simulate, cases in ((single_series, single), (pooled, panels)):
            rows = [
                {"case": name, "days": days, "rate": rate, **simulate(2000, days, rate, **case)}
                for name, case in cases.items()
                for days, rate in [*designs, *([(30, 0.05)] if simulate is pooled else [])]
            ]
            print(pl.DataFrame(rows))


if __name__ == "__main__":
    main()
