-- Destroying retired keys, and telling a webhook what needs attention.

-- `destroyed_at` is the decision, and this is the token's confirmation.
ALTER TABLE authority_key
    ADD erased_at timestamptz CHECK (erased_at IS NULL OR destroyed_at IS NOT NULL);

-- What the webhook has accepted, for as long as it needs attention.
CREATE TABLE notice (
    kind     text NOT NULL,
    subject  text NOT NULL,
    severity integer NOT NULL,  -- the higher, the worse
    sent_at  timestamptz NOT NULL,
    PRIMARY KEY (kind, subject)
);

INSERT INTO job (kind, subject, part, priority, run_at)
    VALUES ('retire-keys', 0, 0, 8, 'epoch'), ('notify', 0, 0, 9, 'epoch');
