-- A TLS client's next certificate, which takes the place of `certificate` when it is first used.
ALTER TABLE reader ADD successor bytea NOT NULL DEFAULT '';
ALTER TABLE operator ADD successor bytea NOT NULL DEFAULT '';
CREATE UNIQUE INDEX reader_successor ON reader (terminal_id, sha256(successor))
    WHERE successor <> '';
CREATE UNIQUE INDEX operator_successor ON operator (sha256(successor)) WHERE successor <> '';

-- Certificates that the server has replaced, for peers that may know us by one of them.
CREATE TABLE tls_former (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    certificate bytea NOT NULL,   -- DER X.509, with its chain
    ends        bigint NOT NULL,  -- Unix time
    token_id    bytea NOT NULL,   -- of the AES key that seals its key
    sealed_key  bytea NOT NULL
);
CREATE UNIQUE INDEX tls_former_once ON tls_former (sha256(certificate));

-- A peer without a `certificate` is shown the first valid one of those from this ID on, or else the
-- server's present one.
ALTER TABLE peer ADD shows_from bigint NOT NULL DEFAULT 0;

-- The TLS CA is in files, of which each node may have its own. Its row is also the lock on them.
CREATE TABLE tls_ca (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    ends     bigint NOT NULL,  -- Unix time, of the newest from `tls rollover`; 0 before the first
    exported boolean NOT NULL  -- to be handed to clients
);
INSERT INTO tls_ca (ends, exported) VALUES (0, false);

-- What each running server shows, which need not be what its files hold.
CREATE TABLE tls_listener (
    name        text PRIMARY KEY,  -- machine, address and port
    is_spoc     boolean NOT NULL,
    fingerprint text NOT NULL,     -- SHA-256 of the certificate, in hex
    ends        bigint NOT NULL,   -- Unix time, of the chain
    seen_at     timestamptz NOT NULL
);
