"""What a Cboe option chain needs beyond its column names."""

import polars as pl

# Weekly and PM-settled roots, and the index that each is written on.
INDEX_OF_ROOT = {
    "SPXW": "SPX",
    "SPXPM": "SPX",
    "SPXQ": "SPX",
    "NDXP": "NDX",
    "RUTW": "RUT",
    "VIXW": "VIX",
}
# OEX is left out: its options are American.
EUROPEAN_INDEXES = ("SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "DJX", "XEO", "VIX")
MULTIPLIER = 100.0


def contract_symbol(root: pl.Expr) -> pl.Expr:
    """The OCC symbol, such as SPXW190517C02770000."""
    thousandths = (pl.col("strike") * 1000).round().cast(pl.Int64, strict=False)
    return pl.concat_str(
        root,
        pl.col("expiry").dt.strftime("%y%m%d"),
        pl.col("type").str.head(1).str.to_uppercase(),
        thousandths.cast(pl.String).str.zfill(8),
    )


def finish_chain(frame: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, int]]:
    """The chain's priced rows, and the count of those without any price."""
    ticker = pl.col("ticker").str.replace_all(" ", "", literal=True)
    underlying = pl.col("underlying").str.strip_chars_start("^$.").replace(INDEX_OF_ROOT)
    is_european = underlying.is_in(EUROPEAN_INDEXES)
    frame = frame.with_columns(
        ticker=pl.when(ticker.str.contains(r"^[A-Z]+$"))
        .then(contract_symbol(ticker))
        .otherwise(ticker),
        underlying=underlying,
        style=pl.when(is_european).then(pl.lit("european")).otherwise(pl.lit("american")),
        multiplier=MULTIPLIER,
        # With no volume, `last` is the trade of some earlier day.
        close=pl.when(pl.col("quantity").ne_missing(0)).then("close"),
    )
    present = [name for name in ("close", "bid", "ask", "problem") if name in frame]
    kept = frame.filter(pl.any_horizontal(pl.col(present).is_not_null()))
    unpriced = frame.height - kept.height
    return kept, {"no trade, bid or ask": unpriced} if unpriced else {}
