-- Who may ask an authority for certificates, and for what.

CREATE TABLE holder (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issuer_id   bigint NOT NULL REFERENCES authority,
    name        text NOT NULL,
    role        text NOT NULL CHECK (role IN ('terminal', 'dv-domestic', 'dv-foreign')),
    rights      text NOT NULL,  -- as on the command line
    days        integer NOT NULL CHECK (days > 0),
    initial     text NOT NULL CHECK (initial IN ('auto', 'approve')),
    suspended   boolean NOT NULL DEFAULT false,
    -- Counts up when enrolment is reopened. Keys of an earlier enrolment sign no more requests.
    enrolment   integer NOT NULL DEFAULT 1,
    -- What goes into extensions: a certificate description, one or two sector public keys, and
    -- finished templates. Each is empty if unused.
    description bytea NOT NULL,
    sector_keys bytea NOT NULL,
    extensions  bytea NOT NULL,
    created_at  timestamptz NOT NULL DEFAULT now(),
    UNIQUE (issuer_id, name)
);
CREATE INDEX holder_name ON holder (name);

-- Every description that a holder was ever given, since certificates in use may still name it.
CREATE TABLE description (
    holder_id bigint NOT NULL REFERENCES holder,
    sha256    bytea NOT NULL,
    encoded   bytea NOT NULL,
    PRIMARY KEY (holder_id, sha256)
);

-- The TLS clients that act for a holder. One certificate may be bound to several holders.
CREATE TABLE tls_binding (
    holder_id   bigint NOT NULL REFERENCES holder,
    fingerprint bytea NOT NULL,  -- SHA-256 of the certificate
    certificate bytea NOT NULL,
    PRIMARY KEY (holder_id, fingerprint)
);
CREATE INDEX tls_binding_fingerprint ON tls_binding (fingerprint);

-- Keys other than the holder's own whose outer signature counts: a request signer's on any
-- request, a countersigner's on an initial one.
CREATE TABLE outer_signer (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    holder_id  bigint NOT NULL REFERENCES holder,
    kind       text NOT NULL CHECK (kind IN ('request-signer', 'countersigner')),
    name       text NOT NULL,   -- the outer CAR
    public_key bytea NOT NULL,  -- a 7F49 object with domain parameters
    effective  date NOT NULL,
    expiry     date NOT NULL,
    encoded    bytea NOT NULL   -- its X.509 or CV certificate
);
CREATE INDEX outer_signer_holder ON outer_signer (holder_id);
