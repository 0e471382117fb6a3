ALTER TABLE dividends ADD COLUMN origin VARCHAR DEFAULT 'reported';
ALTER TABLE splits ADD COLUMN origin VARCHAR DEFAULT 'reported';

-- What COTAHIST says of each paper's rights: DISMES, and the marker within ESPECI.
CREATE TABLE internal.share_states (
    date DATE NOT NULL,
    ticker VARCHAR NOT NULL,
    isin VARCHAR,
    distribution SMALLINT NOT NULL,
    marker VARCHAR NOT NULL,
    load_id INTEGER NOT NULL
);

-- One row per share and day on which its marker or its options' strikes tell anything.
CREATE TABLE internal.event_signs (
    ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    is_marked BOOLEAN NOT NULL,
    shows_cash BOOLEAN NOT NULL,
    shows_shares BOOLEAN NOT NULL,
    amount DOUBLE, -- with factor, what the strikes show: 0 and 1 if they held, null if unknown
    factor DOUBLE,
    strike DOUBLE, -- a typical one before the event
    load_id INTEGER
);

CREATE TABLE renames (
    old_ticker VARCHAR NOT NULL,
    new_ticker VARCHAR NOT NULL,
    date DATE NOT NULL,
    load_id INTEGER NOT NULL
);
