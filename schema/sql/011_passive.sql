-- Master and defect lists, and what holders have been told of their block lists.

CREATE TABLE passive_trust (
    authority_id bigint PRIMARY KEY REFERENCES authority,
    anchors      bytea NOT NULL,                    -- DER X.509
    branch_id    bigint NOT NULL REFERENCES branch  -- its peer, if it has one, is upstream
);

CREATE TABLE passive_list (
    authority_id bigint NOT NULL REFERENCES passive_trust,
    kind         text NOT NULL CHECK (kind IN ('master-list', 'defect-list')),
    encoded      bytea NOT NULL,   -- as it was signed
    entries      bigint NOT NULL,
    signed_at    bigint NOT NULL,  -- Unix time; 0 if the list names none
    verified_at  bigint NOT NULL,  -- the Unix time at which its signer was judged
    stored_at    timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (authority_id, kind)
);

CREATE TABLE list_reader (
    holder_id bigint PRIMARY KEY REFERENCES holder,
    address   text,                       -- the issuer's, as this holder reaches it
    given     bytea NOT NULL DEFAULT '',  -- the ID of the block list that it was given last
    announced bytea NOT NULL DEFAULT ''   -- and of the last that a message was queued for
);
