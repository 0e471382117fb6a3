COMMENT ON TABLE loads IS 'One row per version of a file: rows_read = rows_stored + rows_quarantined + rows_skipped.';
COMMENT ON COLUMN loads.load_id IS 'Number of the load, in order.';
COMMENT ON COLUMN loads.loaded_at IS 'When it was loaded, UTC.';
COMMENT ON COLUMN loads.file IS 'Full path of the file.';
COMMENT ON COLUMN loads.sha256 IS 'SHA-256 of its bytes, hexadecimal.';
COMMENT ON COLUMN loads.options IS 'Flags that it was read with, JSON; null if none.';
COMMENT ON COLUMN loads.kind IS 'Format recognised; null if none was.';
COMMENT ON COLUMN loads.outcome IS 'loaded or refused.';
COMMENT ON COLUMN loads.message IS 'Why it was refused, or its warnings.';
COMMENT ON COLUMN loads.rows_read IS 'Records in the file.';
COMMENT ON COLUMN loads.rows_stored IS 'Records accepted, whether new, corrected or stored already.';
COMMENT ON COLUMN loads.rows_quarantined IS 'Records sent to quarantine.';
COMMENT ON COLUMN loads.rows_skipped IS 'Records left out on purpose, as skip_reasons says.';
COMMENT ON COLUMN loads.rows_replaced IS 'Stored rows whose values this load changed; filling in a null does not count.';
COMMENT ON COLUMN loads.rows_removed IS 'Stored rows that this corrected file no longer has.';
COMMENT ON COLUMN loads.skip_reasons IS 'Skipped records by reason, JSON.';
COMMENT ON COLUMN loads.first_date IS 'First date among the stored records.';
COMMENT ON COLUMN loads.last_date IS 'Last date among the stored records.';

COMMENT ON TABLE validations IS 'One row per load, input table and check. For results: one row per table, check, series and date that fails, and one per table and check for what passed when the table last changed.';
COMMENT ON COLUMN validations.load_id IS 'The row of `loads` that was checked; null for a check of results.';
COMMENT ON COLUMN validations.series IS 'Underlying, portfolio or market whose results fail; else null.';
COMMENT ON COLUMN validations.date IS 'Session whose results fail; else null.';
COMMENT ON COLUMN validations.table_name IS 'Table checked.';
COMMENT ON COLUMN validations.check_name IS 'Name of the check.';
COMMENT ON COLUMN validations.expectation IS 'Great Expectations class; null for a check against stored history.';
COMMENT ON COLUMN validations.severity IS 'quarantine if failing rows are kept out, warning if they are stored.';
COMMENT ON COLUMN validations.success IS 'True if the check passed.';
COMMENT ON COLUMN validations.rows_checked IS 'Rows checked.';
COMMENT ON COLUMN validations.rows_failed IS 'Rows that failed.';
COMMENT ON COLUMN validations.detail IS 'What is wrong; null on success.';

COMMENT ON TABLE quarantine IS 'One row per refused record of a load.';
COMMENT ON COLUMN quarantine.source IS 'Full path of the file.';
COMMENT ON COLUMN quarantine.line IS 'Line or record number in the file, from 1.';
COMMENT ON COLUMN quarantine.table_name IS 'Input table that it was meant for.';
COMMENT ON COLUMN quarantine.date IS 'Date of the record, if readable.';
COMMENT ON COLUMN quarantine.ticker IS 'Ticker or curve of the record, if readable.';
COMMENT ON COLUMN quarantine.reason IS 'Every check that it failed.';
COMMENT ON COLUMN quarantine.record IS 'Its values as read, JSON.';

CREATE OR REPLACE VIEW warehouse_format AS
SELECT max(version) AS format_version FROM internal.migrations;
COMMENT ON VIEW warehouse_format IS 'One row.';
COMMENT ON COLUMN warehouse_format.format_version IS 'Number of the last migration applied.';

CREATE OR REPLACE VIEW input_coverage AS
SELECT
    table_name,
    market,
    count(DISTINCT key) AS series,
    min(date) AS first_date,
    max(date) AS last_date,
    sum(row_count)::BIGINT AS row_count
FROM internal.input_days
GROUP BY table_name, market
ORDER BY market, table_name;
COMMENT ON VIEW input_coverage IS 'One row per input table and market.';
COMMENT ON COLUMN input_coverage.table_name IS 'Input table.';
COMMENT ON COLUMN input_coverage.series IS 'Number of underlyings, tickers or portfolios.';
COMMENT ON COLUMN input_coverage.first_date IS 'First date stored.';
COMMENT ON COLUMN input_coverage.last_date IS 'Last date stored.';
COMMENT ON COLUMN input_coverage.row_count IS 'Rows stored.';

CREATE OR REPLACE VIEW result_coverage AS
SELECT
    stage,
    count(DISTINCT key) AS series,
    min(date) AS first_date,
    max(date) AS last_date,
    count(*) FILTER (WHERE state = 'fresh') AS fresh,
    count(*) FILTER (WHERE state = 'stale') AS stale,
    count(*) FILTER (WHERE state = 'failed') AS failed
FROM internal.cells
GROUP BY stage
ORDER BY stage;
COMMENT ON VIEW result_coverage IS 'One row per stage that has run.';
COMMENT ON COLUMN result_coverage.stage IS 'Name of the stage.';
COMMENT ON COLUMN result_coverage.series IS 'Number of underlyings or portfolios.';
COMMENT ON COLUMN result_coverage.first_date IS 'First date computed.';
COMMENT ON COLUMN result_coverage.last_date IS 'Last date computed.';
COMMENT ON COLUMN result_coverage.fresh IS 'Series-days that are up to date.';
COMMENT ON COLUMN result_coverage.stale IS 'Series-days whose input or settings changed since.';
COMMENT ON COLUMN result_coverage.failed IS 'Series-days that could not be computed.';

CREATE OR REPLACE VIEW stale_results AS
SELECT
    stage,
    key AS series,
    state,
    min(date) AS first_date,
    max(date) AS last_date,
    count(*) AS days,
    error
FROM internal.cells
WHERE state <> 'fresh'
GROUP BY stage, key, state, error
ORDER BY state, stage, key;
COMMENT ON VIEW stale_results IS 'One row per stage, series and cause: results that the next run recomputes. Empty when all is well.';
COMMENT ON COLUMN stale_results.stage IS 'Name of the stage.';
COMMENT ON COLUMN stale_results.series IS 'Underlying or portfolio.';
COMMENT ON COLUMN stale_results.state IS 'stale (the old rows still stand) or failed (there are no rows).';
COMMENT ON COLUMN stale_results.first_date IS 'First date affected.';
COMMENT ON COLUMN stale_results.last_date IS 'Last date affected.';
COMMENT ON COLUMN stale_results.days IS 'Number of dates affected.';
COMMENT ON COLUMN stale_results.error IS 'Why it failed.';

-- Underlyings of options or futures, positions, and series that the user brought. COTAHIST's 2,000
-- other papers get no GARCH model and no warnings: some right or penny stock jumps every day.
-- Through ATTACH, a view outside schema main finds main's tables only if it names their schema.
CREATE OR REPLACE VIEW internal.tickers_in_use AS
SELECT key AS ticker FROM internal.input_days WHERE table_name IN ('option_quotes', 'futures')
UNION SELECT unnest([ticker, proxy]) FROM main.positions
UNION SELECT unnest([old_ticker, new_ticker]) FROM main.renames
UNION SELECT ticker FROM main.prices JOIN main.loads USING (load_id) WHERE kind <> 'cotahist'
EXCEPT VALUES ('PTAX'), ('IPCA'), (NULL);

CREATE OR REPLACE VIEW price_jumps AS
WITH jumps AS (
    SELECT date, ticker, close, coalesce(exp(log_return), (close * split_factor + dividend) / (
        SELECT arg_max(earlier.close, earlier.date) FROM prices AS earlier
        WHERE earlier.ticker = prices.ticker AND earlier.date < prices.date
    )) AS ratio
    FROM prices
    WHERE return_status IN ('possible_split', 'unknown_split')
        AND ticker IN (SELECT ticker FROM internal.tickers_in_use)
)
SELECT date, ticker, close, ratio - 1 AS change, 1 / ratio AS implied_factor
FROM jumps
ORDER BY date DESC, ticker;
COMMENT ON VIEW price_jumps IS 'One row per date and ticker whose adjusted return looks like an unrecorded split, or on which COTAHIST shows one of unknown size. Of COTAHIST''s papers, only underlyings and positions.';
COMMENT ON COLUMN price_jumps.close IS 'Unadjusted close, money per share.';
COMMENT ON COLUMN price_jumps.change IS 'Adjusted simple return, decimal.';
COMMENT ON COLUMN price_jumps.implied_factor IS 'New shares per old that would explain it all.';
