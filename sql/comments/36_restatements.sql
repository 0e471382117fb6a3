COMMENT ON TABLE restatements IS 'One row per date, portfolio, figure, detail and revision: a figure that a later correction of data, settings or method changed.';
COMMENT ON COLUMN restatements.date IS 'The figure''s own date, as in its table.';
COMMENT ON COLUMN restatements.figure IS 'var or expected_shortfall (calibrated), value or pnl, of portfolio_var; horizon_var; net_assets; a cash Greek or dv01; scenario; or limit (its amount).';
COMMENT ON COLUMN restatements.detail IS 'The confidence (after the horizon, for horizon_var), or the name of the scenario or limit; else empty.';
COMMENT ON COLUMN restatements.revision IS '1 the first time that this figure was restated, and so on.';
COMMENT ON COLUMN restatements.old_value IS 'What it was before, in its own unit.';
COMMENT ON COLUMN restatements.new_value IS 'What it became; null if it was withdrawn.';
COMMENT ON COLUMN restatements.restated_at IS 'When it was recomputed, UTC.';
