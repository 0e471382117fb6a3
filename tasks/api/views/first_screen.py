"""What a committee asks first about the stored portfolios, each answer as one frame for all."""

from dataclasses import dataclass

import polars as pl

from gregas import sql
from gregas.quant.mandate import Limit
from gregas.quant.measures.limits import STATUSES
from gregas.tasks.api.views.as_of import AsOf


@dataclass(frozen=True)
class FirstScreenView:
    as_of: AsOf
    set_limits: tuple[Limit, ...] = ()  # those of the settings

    def summary(self) -> pl.DataFrame:
        """Net assets, VaR and the day's P&L with their shares, and the count of limits breached."""
        return self.as_of.rows(sql.query("workbook/summary"))

    def limits(self) -> pl.DataFrame:
        """Breaches first, then those that could not be checked, then by use.

        On the latest date, a limit of the settings with no row, such as one on a mistyped
        portfolio, is `unknown`.
        """
        stored = self.as_of.rows("FROM portfolio_limits WHERE date = $date")
        lacking = [
            {"name": it.name, "portfolio": it.portfolio, "unit": it.unit, "status": "unknown"}
            for it in self.set_limits
            if not self.as_of.is_past and it.name not in stored["name"]
        ]
        return pl.concat([stored, pl.DataFrame(lacking, stored.schema)]).sort(
            pl.col("status").cast(pl.Enum(STATUSES)), -pl.col("utilisation"), "portfolio", "name"
        )

    def contributors(self) -> pl.DataFrame:
        """Each position's part of the calibrated VaR and its share of it, hedges last."""
        return self.as_of.rows(
            "SELECT portfolio, ticker, expiry, var, "
            "var / nullif(sum(var) OVER (PARTITION BY portfolio), 0) AS share "
            "FROM portfolio_contributions WHERE date = $date AND method = 'calibrated' "
            "AND confidence = $confidence AND var <> 0 ORDER BY var DESC, ticker, expiry"
        )

    def causes(self) -> pl.DataFrame:
        """The P&L gained on the date by cause, largest first, with the ticker that did most."""
        return self.as_of.rows(
            "SELECT portfolio, cause, sum(pnl) AS pnl, "
            "if(sum(pnl) < 0, arg_min(ticker, pnl), arg_max(ticker, pnl)) AS ticker "
            "FROM portfolio_explain WHERE date = $date AND pnl IS NOT NULL GROUP BY 1, 2 "
            "ORDER BY abs(sum(pnl)) DESC, cause"
        )

    def scenarios(self) -> pl.DataFrame:
        """The named scenarios that could be computed, worst first."""
        return self.as_of.rows(
            "FROM portfolio_scenarios WHERE date = $date AND pnl IS NOT NULL "
            "AND NOT list_contains($sensitivities, scenario) ORDER BY pnl, scenario"
        )
