"""Great Expectations suites for input and result tables, and the checkpoint that runs them."""
