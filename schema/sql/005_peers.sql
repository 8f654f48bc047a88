-- CVCAs that run elsewhere, and work that is done in the background.

-- Where another installation is reached, and the TLS identity that we show it.
CREATE TABLE peer (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    url            text NOT NULL,
    ca             bytea NOT NULL,  -- DER X.509 certificates that its server's has to chain to
    certificate    bytea NOT NULL,  -- ours, in DER; empty to use the server's own
    token_id       bytea NOT NULL,  -- of the AES key that seals our TLS key
    sealed_key     bytea NOT NULL
);

ALTER TABLE branch
    ADD peer_id bigint REFERENCES peer,
    ADD restart boolean NOT NULL DEFAULT false;  -- the next request is an initial one

ALTER TABLE authority_key
    ADD request bytea,  -- as it is sent to a CVCA elsewhere
    ADD destroyed_at timestamptz;

-- A job is taken by setting its owner, so no lock is held while it runs. It is free again once that
-- connection has gone or the lease has run out. Every job may safely run twice.
CREATE TABLE job (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind        text NOT NULL,
    subject     bigint NOT NULL,
    part        bigint NOT NULL,
    priority    integer NOT NULL,  -- the lowest first
    run_at      timestamptz NOT NULL,
    generation  integer NOT NULL DEFAULT 0,  -- counts up when the job is asked for again
    owner       integer,                     -- a backend's process ID
    lease_until timestamptz,
    failures    integer NOT NULL DEFAULT 0,
    last_error  text,
    UNIQUE (kind, subject, part)
);
CREATE INDEX job_order ON job ((kind = 'chunk'), priority, id);
