-- Terminals whose keys are in this installation, their readers, and the habits of known clients.

-- Such a terminal has branches and keys like a DV, and never any holders.
ALTER TABLE authority DROP CONSTRAINT authority_kind_check,
    ADD CHECK (kind IN ('cvca', 'dv', 'terminal'));

-- The certificates of a terminal's DV under one CVCA.
CREATE TABLE dv_certificate (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    branch_id bigint NOT NULL REFERENCES branch,
    effective date NOT NULL,
    encoded   bytea NOT NULL
);
CREATE UNIQUE INDEX dv_certificate_once ON dv_certificate (branch_id, sha256(encoded));

ALTER TABLE peer ADD is_dv boolean NOT NULL DEFAULT false;

CREATE TABLE reader (
    terminal_id bigint NOT NULL REFERENCES authority,
    name        text NOT NULL,
    certificate bytea NOT NULL,  -- of its TLS client
    cvcas       text[] NOT NULL, -- whose keys it may use; empty for all of the terminal's
    PRIMARY KEY (terminal_id, name)
);
CREATE UNIQUE INDEX reader_client ON reader (terminal_id, sha256(certificate));

ALTER TABLE holder ADD client text NOT NULL DEFAULT 'standard';
