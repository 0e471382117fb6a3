"""Pure calculations on polars frames and numpy arrays: no files, database or network."""
