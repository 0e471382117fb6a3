COMMENT ON TABLE option_quotes IS 'One row per date, ticker and expiry: the series that were quoted.';
COMMENT ON COLUMN option_quotes.close IS 'Last trade, money per unit of the underlying; null if only a bid or ask exists.';
COMMENT ON COLUMN option_quotes.quantity IS 'Contracts traded in the session; null if unknown.';
COMMENT ON COLUMN option_quotes.multiplier IS 'Cash per point of premium per contract; null if the file does not say.';
COMMENT ON COLUMN option_quotes.underlying_price IS 'Spot when the quote was taken, if the file gives it. It then stands for the close.';

COMMENT ON TABLE prices IS 'One row per date and ticker: closes of shares and indices, the dollar (PTAX) on banking days, and the pro rata index that sizes a DAP (IPCA).';
COMMENT ON COLUMN prices.close IS 'Unadjusted close, money per share or index points.';
COMMENT ON COLUMN prices.log_return IS 'ln((close x split_factor + dividend) / previous close), decimal; null as return_status says.';
COMMENT ON COLUMN prices.return_status IS 'ok, spans_gap (2 to 5 sessions), possible_split or, with no return, first_price, after_gap, unknown_event or unknown_split (the quotes show a payout, or a change in the number of shares, that nothing measures or that the closes may hold already).';
COMMENT ON COLUMN prices.dividend IS 'Cash that went ex since the previous close, money per share then held.';
COMMENT ON COLUMN prices.split_factor IS 'New shares per old since the previous close; 1 if none.';

COMMENT ON TABLE futures IS 'One row per date and ticker: daily settlements.';
COMMENT ON COLUMN futures.underlying IS 'Ticker of the share or index, or the root of the full-sized contract, such as DI1 or DOL.';
COMMENT ON COLUMN futures.settlement IS 'Settlement price: PU for DI1, DDI and DAP; reais per 1,000 dollars for DOL and WDO; else as B3 quotes it.';
COMMENT ON COLUMN futures.settlement_rate IS 'DI1 settlement rate as published, annual decimal on 252 days; null if not given.';

COMMENT ON TABLE curve_vertices IS 'One row per date, curve and term. The DI1 curve is derived from futures.';
COMMENT ON COLUMN curve_vertices.date IS 'Day of the quote.';
COMMENT ON COLUMN curve_vertices.curve IS 'DI1, PRE or CDI on B3; USD or a FRED series in the US.';
COMMENT ON COLUMN curve_vertices.business_days IS 'Term in business days, counted with the holidays known on the date.';
COMMENT ON COLUMN curve_vertices.rate IS 'Annual decimal, compounded once a year: on 252 days on B3, on actual/365 in the US.';

COMMENT ON TABLE dividends IS 'One row per ticker and ex-date, with instalments added up.';
COMMENT ON COLUMN dividends.ex_date IS 'First session without the right.';
COMMENT ON COLUMN dividends.amount IS 'Cash, money per share: gross if reported, net of tax and in whole cents if inferred.';
COMMENT ON COLUMN dividends.origin IS 'reported by a file, or inferred from the fall in the strikes of its options.';

COMMENT ON TABLE splits IS 'One row per ticker and ex-date: splits, reverse splits and bonus shares, multiplied.';
COMMENT ON COLUMN splits.ex_date IS 'First session on the new shares.';
COMMENT ON COLUMN splits.factor IS 'New shares per old.';
COMMENT ON COLUMN splits.origin IS 'reported by a file, or inferred from the division of the strikes of its options.';

COMMENT ON TABLE index_settlements IS 'One row per expiry day and index: the value at which its options settle, which is not its close.';
COMMENT ON COLUMN index_settlements.settlement IS 'Settlement index, points.';

COMMENT ON TABLE positions IS 'One row per portfolio, date and contract, with lots added up.';
COMMENT ON COLUMN positions.quantity IS 'Shares or contracts; negative if short.';
COMMENT ON COLUMN positions.date IS 'Date of the holding; null for a constant one.';
COMMENT ON COLUMN positions.expiry IS 'Expiry of the contract, where the ticker alone is ambiguous; else null.';

COMMENT ON TABLE instruments IS 'One row per share, index or curve future: its market, fixed when it is first loaded.';
