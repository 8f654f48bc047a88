-- Requests that are not answered at once, callbacks, and other states.

ALTER TABLE peer
    ADD dialect      text NOT NULL DEFAULT '1.4' CHECK (dialect IN ('1.4', '1.1', 'csn', 'icao')),
    ADD callback_url text,                       -- ours; with one, we offer callbacks
    ADD callers      bytea NOT NULL DEFAULT '',  -- DER X.509: its TLS clients, if not its server
    ADD always_defer boolean NOT NULL DEFAULT false;

ALTER TABLE holder ADD peer_id bigint REFERENCES peer;  -- for callbacks

-- What became of a request to a CVCA elsewhere that has no certificate yet.
ALTER TABLE authority_key ADD answered_at timestamptz, ADD refusal text;

CREATE TABLE state (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    country   text NOT NULL UNIQUE,
    cvca_id   bigint NOT NULL REFERENCES authority,  -- ours, which its new DVs are registered with
    peer_id   bigint REFERENCES peer,                -- its SPOC; NULL for files
    suspended boolean NOT NULL,
    -- The terms for its new DVs. Without them, an operator registers each.
    rights    text,
    days      integer NOT NULL CHECK ((days > 0) = (rights IS NOT NULL)),
    automatic boolean NOT NULL
);

CREATE TABLE state_message (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    state_id    bigint NOT NULL REFERENCES state,
    message_id  text NOT NULL,
    subject     text NOT NULL,
    body        text NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now(),
    seen        boolean NOT NULL DEFAULT false
);
CREATE UNIQUE INDEX state_message_once
    ON state_message (state_id, md5(message_id), md5(subject), md5(body));

-- The newest CRL from each distribution point.
CREATE TABLE crl (
    url        text PRIMARY KEY,
    encoded    bytea NOT NULL,
    checked_at timestamptz NOT NULL
);

-- A request that waits for an operator, or that a CVCA has forwarded to another state.
CREATE TABLE request (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    authority_id bigint NOT NULL REFERENCES authority,
    chr          text NOT NULL,
    fingerprint  bytea NOT NULL,  -- of its key
    encoded      bytea NOT NULL,
    stage        text NOT NULL  -- an operator here rejects, and another state refuses
        CHECK (stage IN ('waiting', 'forwarded', 'issued', 'rejected', 'refused')),
    abroad_id    bigint REFERENCES state,
    abroad_name  text NOT NULL DEFAULT gen_random_uuid(),  -- its message ID there
    client       bytea NOT NULL,  -- the fingerprint of the TLS client that sent it
    -- Who sent it, and for a callback their message ID and dialect.
    holder_id    bigint REFERENCES holder,
    state_id     bigint REFERENCES state,
    message_id   text,
    dialect      text,
    detail       text NOT NULL DEFAULT '',
    answer       bytea NOT NULL DEFAULT '',  -- certificates, one after another
    received_at  timestamptz NOT NULL DEFAULT now(),
    sent_at      timestamptz,                -- when the other state acknowledged it
    UNIQUE (authority_id, fingerprint, chr)
);
CREATE INDEX request_open ON request (authority_id) WHERE stage IN ('waiting', 'forwarded');

-- Messages to a holder or a state. The address is looked up for each attempt.
CREATE TABLE outbox (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind       text NOT NULL,
    holder_id  bigint REFERENCES holder,
    state_id   bigint REFERENCES state CHECK ((state_id IS NULL) <> (holder_id IS NULL)),
    message_id text,  -- NULL for an announcement
    dialect    text,  -- NULL for the registered one
    outcome    text NOT NULL,
    detail     text NOT NULL,
    payload    bytea NOT NULL,
    stage      text NOT NULL DEFAULT 'pending' CHECK (stage IN ('pending', 'delivered', 'failed')),
    error      text,
    created_at timestamptz NOT NULL DEFAULT now(),
    tried_at   timestamptz
);
CREATE INDEX outbox_failed ON outbox (tried_at) WHERE stage = 'failed';

-- Each branch of a DV has a job that renews it, however it came to be.
CREATE FUNCTION branch_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO job (kind, subject, part, priority, run_at)
        SELECT 'renew', NEW.id, 0, 0, now() + interval '1 minute' FROM authority
        WHERE id = NEW.authority_id AND kind <> 'cvca';
    RETURN NULL;
END
$$;
CREATE TRIGGER branch_job AFTER INSERT ON branch FOR EACH ROW EXECUTE FUNCTION branch_job();
INSERT INTO job (kind, subject, part, priority, run_at)
    SELECT 'renew', b.id, 0, 0, now() FROM branch b JOIN authority a ON a.id = b.authority_id
    WHERE a.kind <> 'cvca';
