-- One row for each decision, written in the transaction that carries it out.

CREATE TABLE audit_event (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at        timestamptz NOT NULL DEFAULT clock_timestamp(),
    actor     text NOT NULL,
    action    text NOT NULL,
    authority text NOT NULL,
    subject   text NOT NULL,
    outcome   text NOT NULL,
    detail    text NOT NULL
);
