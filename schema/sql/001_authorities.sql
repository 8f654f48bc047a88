-- The CVCAs and DVs of this installation, and their keys.

CREATE TABLE authority (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name          text NOT NULL UNIQUE,  -- country code and mnemonic
    kind          text NOT NULL CHECK (kind IN ('cvca', 'dv')),
    terminal_type text NOT NULL CHECK (terminal_type IN ('IS', 'AT', 'ST')),
    policy        text NOT NULL,
    mask_tag      integer NOT NULL CHECK (mask_tag IN (128, 83)),  -- 0x80 or 0x53
    created_at    timestamptz NOT NULL DEFAULT now()
);

-- An authority's place under one CVCA, with a series of keys of its own. A CVCA has one branch,
-- under itself.
CREATE TABLE branch (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    authority_id   bigint NOT NULL REFERENCES authority,
    cvca           text NOT NULL,
    sequence_style text NOT NULL,
    UNIQUE (authority_id, cvca)
);

-- A row uses up its sequence number, whether or not a certificate follows. The newest row that has
-- a certificate is the key that signs.
CREATE TABLE authority_key (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    branch_id   bigint NOT NULL REFERENCES branch,
    chr         text NOT NULL,
    token_id    bytea NOT NULL UNIQUE,  -- CKA_ID
    public_key  bytea NOT NULL,         -- a 7F49 object with domain parameters
    certificate bytea,                  -- the root of a CVCA's key, the DV certificate of a DV's
    created_at  timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX authority_key_branch ON authority_key (branch_id, id);

-- The trusted roots and links of each CVCA, in the order in which they follow each other.
CREATE TABLE cvca_certificate (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    cvca    text NOT NULL,
    car     text NOT NULL,
    chr     text NOT NULL,
    encoded bytea NOT NULL,
    UNIQUE (cvca, car, chr)
);
