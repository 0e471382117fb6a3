"""Calculations with dated results. A module here takes part by exporting STAGES.

To add a stage:

1. Write the arithmetic in `quant/`, from frames to frames, and test it there.
2. Create its table, with `date` and `underlying` columns, in a new file of `sql/migrations/`.
   Number the file one above the last released format, and set `FORMAT_VERSION` in
   `tasks/warehouse/published.py` to match. Describe it in `sql/comments/`.
3. Add a module here that exports `STAGES`; `analytics.py` is a short model. Declare in `reads`
   every row that a date needs, and in `shaped_by` every setting that changes the result. The engine
   finds the module, orders it after what it reads, and fills in past dates on the next run.
4. Give the table's grain in `tests/sql/test_grain.py`, and run `python -m
   gregas.tasks.outputs.dictionary > docs/tables.md`.
"""

__all__: list[str] = []
