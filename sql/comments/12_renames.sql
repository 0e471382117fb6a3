COMMENT ON TABLE renames IS 'One row per old ticker. The new one continues its returns, GARCH model and scenarios.';
COMMENT ON COLUMN renames.old_ticker IS 'Ticker until the session before date.';
COMMENT ON COLUMN renames.new_ticker IS 'Ticker from date on.';
COMMENT ON COLUMN renames.date IS 'First session under the new ticker.';
