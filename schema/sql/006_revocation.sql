-- Revocation lists, sectors, and the keys that sign lists.

-- One for each CVCA: its own list if it runs here, or our copy of it.
CREATE TABLE revocation_list (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    cvca          text NOT NULL UNIQUE,
    public_key    bytea NOT NULL,  -- the revocation sector's 7F49 object
    token_id      bytea NOT NULL,  -- of its private key; empty for a copy
    -- For a copy: who may sign the original, where it is fetched, and what it was last.
    anchors       bytea NOT NULL,
    branch_id     bigint REFERENCES branch,
    sector_id     bytea NOT NULL,
    upstream_id   bytea NOT NULL,
    upstream_time bigint NOT NULL
);

-- An entry keeps its slot for good, so each sector computes its identifier once.
CREATE TABLE list_entry (
    list_id    bigint NOT NULL,
    slot       bigint NOT NULL,
    element    bytea NOT NULL,  -- the chip's public key, or in a copy the transformed key
    value      bytea,           -- the transformed key, where `element` is not
    listed     boolean NOT NULL,
    reference  text,
    reason     text,
    changed_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (list_id, slot),
    UNIQUE (list_id, element)
);

-- A version holds the entries in its first `slots` slots, less those with an odd number of toggles
-- up to it. Versions and toggles never change.
CREATE TABLE list_version (
    list_id bigint NOT NULL REFERENCES revocation_list,
    version bigint NOT NULL,  -- milliseconds since 1970, and always growing
    slots   bigint NOT NULL,
    entries bigint NOT NULL,
    PRIMARY KEY (list_id, version)
);

CREATE TABLE list_toggle (
    list_id bigint NOT NULL,
    version bigint NOT NULL,
    slot    bigint NOT NULL,
    listed  boolean NOT NULL,
    PRIMARY KEY (list_id, version, slot)
);
CREATE INDEX list_toggle_slot ON list_toggle (list_id, slot, version);

CREATE TABLE sector (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name          text NOT NULL UNIQUE,
    dv_id         bigint NOT NULL REFERENCES authority,
    public_key    bytea NOT NULL,
    custody       text NOT NULL CHECK (custody IN ('token', 'host', 'none')),
    list_id       bigint REFERENCES revocation_list CHECK ((list_id IS NULL) = (custody = 'none')),
    token_id      bytea NOT NULL,  -- of the private key, or of the AES key that seals it
    sealed_key    bytea NOT NULL,
    seed          bytea NOT NULL,  -- of a sector without a private key
    -- Its list is the newest version from this one on whose slots are all computed.
    first_version bigint NOT NULL,
    computed      bigint NOT NULL DEFAULT 0,
    created_at    timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX sector_key ON sector (dv_id, sha256(public_key));

-- The identifiers of up to 1024 slots, from slot 1024 * chunk on, packed.
CREATE TABLE sector_chunk (
    sector_id   bigint NOT NULL REFERENCES sector,
    chunk       bigint NOT NULL,
    count       integer NOT NULL,
    identifiers bytea NOT NULL,
    PRIMARY KEY (sector_id, chunk)
);
ALTER TABLE sector_chunk ALTER identifiers SET STORAGE EXTERNAL;

-- Keys of an authority other than those in its CV certificates. The newest 'list-signer' that has
-- a certificate signs its lists.
CREATE TABLE service_key (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    authority_id bigint NOT NULL REFERENCES authority,
    purpose      text NOT NULL CHECK (purpose IN ('list-ca', 'list-signer', 'transport')),
    token_id     bytea NOT NULL UNIQUE,
    public_key   bytea NOT NULL,
    certificates bytea NOT NULL  -- DER X.509: its own, then those above; empty while requested
);
CREATE UNIQUE INDEX service_key_one_ca ON service_key (authority_id) WHERE purpose = 'list-ca';

ALTER TABLE holder ADD list_format integer NOT NULL DEFAULT 2 CHECK (list_format IN (1, 2));

-- Sector keys that a holder no longer has, and the last day of the certificates that may name them.
CREATE TABLE former_sector (
    holder_id   bigint NOT NULL REFERENCES holder,
    sector_keys bytea NOT NULL,
    expiry      date NOT NULL
);
CREATE INDEX former_sector_holder ON former_sector (holder_id, expiry);
