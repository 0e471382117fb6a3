"""Bond prices against ANBIMA's, and futures' P&L against B3's own cash per contract."""

import datetime as dt

import polars as pl
import pytest

from gregas.quant.bonds import quotations
from gregas.quant.listed_futures import TICKER
from gregas.quant.markets import B3
from tests.support.fund_market import FundMarket


def test_prices_from_rates_are_anbimas(shared_data):
    rows = pl.read_parquet(shared_data / "b3-macro/bonds.parquet").drop_nulls("price")
    ours = quotations(rows["ticker"], rows["date"], rows["expiry"], rows["rate"])
    # One VNA must serve all of a day's bonds of a kind.
    vna = (pl.col("price") / pl.col("ours")).median().over("date", "ticker")
    face = pl.when(pl.col("ticker").is_in(["LTN", "NTN-F"])).then(1.0).otherwise(vna)
    error = (pl.col("ours") * face / pl.col("price") - 1).abs()
    missed = rows.with_columns(ours=ours).with_columns(error=error).filter(pl.col("error") > 1e-6)
    assert rows.height > 50_000
    assert missed.is_empty()


def _bulletin(path):
    lines = path.read_text("utf-8-sig").splitlines()
    table = lines[next(at for at, line in enumerate(lines) if line.startswith("Instrumento")) :]
    rows = pl.read_csv(
        "\n".join(table).encode(), separator=";", infer_schema=False, null_values="-"
    )
    numbers = {"settlement": "Ajuste", "change": "Variação"}
    numbers["cash"] = "Valor do ajuste por contrato (R$)"
    return rows.select(
        date=dt.date.fromisoformat(path.stem[-10:]),
        ticker="Instrumento financeiro",
        **{
            name: pl.col(column).str.replace_all(r"\.", "").str.replace(",", ".").cast(float)
            for name, column in numbers.items()
        },
    ).filter(pl.col("ticker").str.contains(f"^{TICKER}$"), pl.col("settlement").is_not_null())


@pytest.fixture(scope="module")
def settled(shared_data):
    """Our P&L of one contract beside B3's cash, for every future in the bulletins."""
    folder = shared_data / "b3-macro"
    rows = pl.concat(map(_bulletin, sorted((folder / "bulletins").iterdir())))
    index = (
        rows.filter(pl.col("ticker").str.starts_with("DAP"))
        .group_by("date")
        .agg(
            ticker=pl.lit("IPCA"),
            close=pl.col("cash").abs().sum() / pl.col("change").abs().sum() / 0.00025,
        )
    )
    closes = pl.concat([pl.read_csv(folder / "ptax.csv", try_parse_dates=True), index])
    cdi = pl.read_csv(shared_data / "b3-market/rates_cdi.csv", try_parse_dates=True)
    market = FundMarket(
        futures=rows.select("date", "ticker", "settlement"),
        closes=closes.with_columns(return_status=pl.lit("ok")),
        vertices=cdi.tail(90).with_columns(curve=pl.lit("CDI"), business_days=1),
    )
    tickers = rows.filter(~pl.col("ticker").str.contains("^(IND|WIN|DI1)"))["ticker"].unique()
    ours = market.valued(
        [{"ticker": each, "quantity": 1.0} for each in tickers], rows["date"].unique()
    )
    ours = ours.filter(mark_source="settlement").select("ticker", "pnl", "gross_value", "date")
    ours = ours.with_columns(date=pl.Series(B3.shift(ours["date"], 1)))
    return ours.join(rows.drop_nulls("cash"), on=["date", "ticker"]).with_columns(
        root=pl.col("ticker").str.slice(0, 3), cash=pl.col("cash").abs() * pl.col("change").sign()
    )


def errors(settled, *roots):
    rows = settled.filter(pl.col("root").is_in(roots))
    assert set(rows["root"]) == set(roots)
    assert not rows["pnl"].has_nulls()
    return rows.with_columns(error=pl.col("pnl") - pl.col("cash"))


def test_futures_in_reais_gain_b3s_cash_to_the_cent(settled):
    rows = errors(settled, "DOL", "WDO", "BGI", "CCM", "EUR", "WEU", "BIT", "T10")
    assert rows.height > 1000
    assert rows["error"].abs().max() < 0.01


def test_a_ddi_gains_b3s_cash_but_for_its_rounding(settled):
    assert errors(settled, "DDI")["error"].abs().max() < 0.05


def test_a_dap_does_too_but_takes_a_revision_of_the_index_a_day_late(settled):
    rows = errors(settled, "DAP")
    revisions = [(dt.date(2026, 2, 10), dt.date(2026, 2, 11))]
    revisions.append((dt.date(2026, 3, 2), dt.date(2026, 3, 3)))
    others = rows.filter(~pl.col("date").is_in([day for pair in revisions for day in pair]))
    assert others.height > 200
    assert others["error"].abs().max() < 0.05
    for pair in revisions:
        both = rows.filter(pl.col("date").is_in(pair), pl.len().over("ticker") == 14)
        assert both.group_by("ticker").agg(pl.col("error").sum())["error"].abs().max() < 1.5


def test_futures_in_dollars_miss_b3s_cash_only_by_the_gap_between_two_closing_dollars(settled):
    """The bound is a regression pin: B3's own reference rate is not in the bulletins."""
    rows = errors(settled, "ISP", "WSP", "ICF", "SJC")
    assert (rows["error"].abs() <= 0.001 * rows["cash"].abs() + 1e-6).all()
