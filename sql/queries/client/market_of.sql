-- The market of a book's underlyings. A book that has none listed, such as one of DI1, is B3's.
SELECT coalesce(min(market), 'b3') FROM instruments
WHERE list_contains($underlyings::VARCHAR[], ticker)
