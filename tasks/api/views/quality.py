"""How far the data can be trusted: its age, failed checks, quarantine, gaps and stale results."""

import datetime as dt
from dataclasses import dataclass

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.tasks.api.views.as_of import AsOf
from gregas.tasks.engine import spans

_DAILY_INPUTS = ("option_quotes", "prices", "curve_vertices")
_LATEST_VERSION = "load_id IN (SELECT max(load_id) FROM loads GROUP BY loads.file)"


@dataclass(frozen=True)
class QualityView:
    """The state of the data. Files, checks of input and gaps are the whole warehouse's."""

    as_of: AsOf

    def input_ages(self) -> pl.DataFrame:
        """Each market's daily inputs, with the `last` date and the sessions that it is `behind`."""
        found = self.as_of.rows(
            "SELECT market, table_name, max(date) AS last FROM internal.input_days "
            "WHERE date <= $date AND market IS NOT NULL GROUP BY ALL"
        )
        last_dates = {(market, name): last for market, name, last in found.rows()}
        rows = []
        for market in sorted({market for market, name in last_dates if name in _DAILY_INPUTS}):
            for name in _DAILY_INPUTS:
                last = last_dates.get((market, name))
                behind = last and int(MARKETS[market].count_sessions(last, self.as_of.date))
                rows.append((market, name, last, behind))
        schema = {"market": pl.String, "table_name": pl.String, "last": pl.Date, "behind": pl.Int64}
        return pl.DataFrame(rows, schema, orient="row")

    def sessions_old(self) -> int:
        """Whole sessions since the date. Today's has not closed, or is not published yet."""
        as_of, yesterday = self.as_of, dt.date.today() - dt.timedelta(days=1)
        markets = [as_of.market(name) for name in as_of.underlyings] or list(MARKETS.values())
        return max(0, min(int(market.count_sessions(as_of.date, yesterday)) for market in markets))

    def are_summaries_due(self) -> bool:
        """Whether backtests and other summaries lag the latest results."""
        return not self.as_of.rows("FROM internal.summaries_due LIMIT 1").is_empty()

    def uncomputed_quotes(self) -> pl.DataFrame:
        """One row: the span of the quotes that await a run, and on how many underlyings."""
        return self.as_of.rows(sql.query("quality/uncomputed_quotes"), is_past=self.as_of.is_past)

    def uncomputed_portfolios(self) -> list[str]:
        """The portfolios that have positions by the date, and no VaR."""
        return self.as_of.rows(
            "SELECT portfolio FROM positions WHERE date IS NULL OR date <= $date EXCEPT SELECT key "
            "FROM internal.cells WHERE stage = 'portfolio_var' AND date <= $date ORDER BY 1"
        )["portfolio"].to_list()

    def without_spot_or_rate(self) -> pl.DataFrame:
        """For `no_spot` and `no_rate`, the `underlyings` whose options lack it on the date."""
        return self.as_of.rows(
            "SELECT iv_status, list(DISTINCT underlying ORDER BY underlying) AS underlyings "
            "FROM option_analytics WHERE date = $date AND iv_status IN ('no_spot', 'no_rate') "
            "GROUP BY 1 ORDER BY 1"
        )

    def var_eligibility(self) -> pl.DataFrame:
        """The date's option quotes, by whether they get a VaR or why not."""
        return self.as_of.rows(
            "SELECT var_status::VARCHAR AS status, count(*) AS quotes, "
            "count(*) / sum(count(*)) OVER () AS share FROM option_analytics WHERE date = $date "
            "GROUP BY 1 ORDER BY quotes DESC, status"
        )

    def price_jumps(self) -> pl.DataFrame:
        """The jumps up to the date that look like an unrecorded split."""
        return self.as_of.rows("FROM price_jumps WHERE date <= $date")

    def suspect_tickers(self) -> list[str]:
        """The underlyings in focus or in a portfolio that had such a jump in the past year."""
        return self.as_of.rows(
            "SELECT DISTINCT ticker FROM price_jumps WHERE date BETWEEN $since AND $date "
            "AND (list_contains($underlyings::VARCHAR[], ticker) OR ticker IN "
            "(SELECT underlying FROM portfolio_positions WHERE date = $date)) ORDER BY ticker"
        )["ticker"].to_list()

    def loads(self) -> pl.DataFrame:
        """Files, rows and checks by kind of input, counting each file's latest version."""
        return self.as_of.rows(sql.query("quality/loads"))

    def refused_files(self) -> pl.DataFrame:
        """The files whose latest version was refused, and why."""
        return self.as_of.rows(
            "SELECT parse_filename(file) AS name, left(message, 500) AS message FROM loads "
            f"WHERE outcome = 'refused' AND {_LATEST_VERSION} ORDER BY load_id DESC"
        )

    def quarantine(self) -> pl.DataFrame:
        """The rows in quarantine, counted by file and kind of reason."""
        return self.as_of.rows(sql.query("quality/quarantine"))

    def kept_out(self) -> tuple[int, int]:
        """The files that stand refused, and the rows of the date that are in quarantine."""
        query = f"SELECT count(*) FROM quarantine WHERE date = $date AND {_LATEST_VERSION}"
        return len(self.refused_files()), self.as_of.rows(query).item()

    def failed_input_checks(self) -> pl.DataFrame:
        """The checks that failed on the latest version of any file."""
        return self.as_of.rows(sql.query("quality/failed_input_checks"))

    def failed_result_checks(self) -> pl.DataFrame:
        """The checks that results up to the date fail. One that crashed has no date."""
        return self.as_of.rows(sql.query("quality/failed_result_checks"))

    def failed_tables(self) -> list[str]:
        """Those whose results of the date fail a check, or whose check could not run."""
        is_today = (pl.col("last_date") == self.as_of.date).fill_null(True)
        return self.failed_result_checks().filter(is_today)["table_name"].unique().sort().to_list()

    def gaps(self) -> pl.DataFrame:
        """Sessions missing from the option quotes, their underlyings' prices, and the rates."""
        return gaps_in(self.as_of.rows(sql.query("quality/input_days")))


def gaps_in(days: pl.DataFrame) -> pl.DataFrame:
    """The sessions missing inside each series among rows of `internal.input_days`."""
    found = []
    for (table, market), rows in days.partition_by("table_name", "market", as_dict=True).items():
        calendar = MARKETS[market]
        holes = (
            spans.spans_of(rows)
            .with_columns(resumes=pl.col("first").shift(-1).over("key"))
            .drop_nulls()
        )
        first, last = calendar.shift(holes["last"], 1), calendar.shift(holes["resumes"], -1)
        found.append(
            pl.DataFrame({"series": holes["key"], "first": first, "last": last})
            .with_columns(sessions=pl.Series(calendar.count_sessions(holes["last"], last)))
            .group_by("series")
            .agg(
                missing_sessions=pl.col("sessions").sum(),
                latest_gap_from=pl.col("first").max(),
                latest_gap_to=pl.col("last").max(),
            )
            .select(pl.lit(table).alias("table_name"), pl.all())
        )
    if not found:
        return pl.DataFrame(schema={"series": pl.String})
    return pl.concat(found).sort("latest_gap_to", "table_name", "series", descending=True)
