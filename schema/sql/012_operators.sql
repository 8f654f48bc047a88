-- Named operators, and acts that wait for a second one.

CREATE TABLE operator (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name        text NOT NULL UNIQUE,
    role        text NOT NULL CHECK (role IN ('administrator', 'officer', 'auditor')),
    authorities text[] NOT NULL,  -- empty for all
    account     text UNIQUE,      -- on the command line
    certificate bytea NOT NULL,   -- in the console; empty for none
    -- The row stays, so that a name in the audit trail never means two people.
    removed     boolean NOT NULL DEFAULT false CHECK (NOT removed OR account IS NULL)
);
CREATE UNIQUE INDEX operator_client ON operator (sha256(certificate)) WHERE certificate <> '';

CREATE TABLE control (
    only_row    boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    two_person  boolean NOT NULL,
    form_secret text NOT NULL DEFAULT gen_random_uuid()  -- behind the tokens in the console's forms
);
INSERT INTO control (two_person) VALUES (false);

CREATE TABLE proposal (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    action      text NOT NULL,
    authority   text NOT NULL,
    content     text NOT NULL,
    form        text NOT NULL,  -- what the console sends again to carry it out; may be empty
    proposer_id bigint NOT NULL REFERENCES operator,
    approver_id bigint REFERENCES operator CHECK (approver_id <> proposer_id),
    stage       text NOT NULL CHECK (stage IN ('proposed', 'approved', 'rejected', 'done')),
    proposed_at timestamptz NOT NULL DEFAULT now(),
    lapses_at   timestamptz NOT NULL,
    CHECK (stage IN ('proposed', 'rejected') OR approver_id IS NOT NULL)
);
CREATE INDEX proposal_open ON proposal (proposer_id) WHERE stage IN ('proposed', 'approved');
