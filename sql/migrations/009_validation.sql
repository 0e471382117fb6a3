-- Checks of results, which belong to no load.

ALTER TABLE validations ALTER COLUMN load_id DROP NOT NULL;
ALTER TABLE validations ADD COLUMN series VARCHAR;
ALTER TABLE validations ADD COLUMN date DATE;

-- The spans of a result table that changed and are not checked yet.
CREATE TABLE internal.checks_due (
    table_name VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    first DATE NOT NULL,
    last DATE NOT NULL
);
