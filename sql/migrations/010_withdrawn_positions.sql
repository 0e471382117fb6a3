-- It has every column of positions, so a later migration that adds one there adds it here too.
CREATE TABLE withdrawn_positions AS
SELECT NULL::INTEGER AS withdrawal, NULL::TIMESTAMP AS withdrawn_at, NULL::VARCHAR AS cause, *
FROM positions LIMIT 0;
