"""A portfolio's net assets: as its positions state them, else what its holdings are worth."""

import polars as pl

_DAY = ["portfolio", "date"]


def with_net_assets(rows: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """Add net_assets and net_assets_source to valued rows, from the `stated` rows in force.

    A dated figure overrules an undated one. Holdings that are worth nothing or less have none.
    """
    given = (
        stated.drop_nulls("net_assets")
        .sort("since", "net_assets")
        .group_by(_DAY)
        .agg(given=pl.col("net_assets").last())
    )
    worth = rows.group_by(_DAY).agg(worth=pl.col("value").sort().sum())
    found = worth.join(given, on=_DAY, how="left").select(
        *_DAY,
        net_assets=pl.coalesce("given", pl.when(pl.col("worth") > 0).then("worth")),
        net_assets_source=pl.when(pl.col("given").is_not_null())
        .then(pl.lit("stated"))
        .when(pl.col("worth") > 0)
        .then(pl.lit("holdings")),
    )
    return rows.join(found, on=_DAY, how="left", maintain_order="left")
