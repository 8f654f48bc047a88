-- How far the request for a key has got, since when, and what its issuer has said.
ALTER TABLE authority_key
    ADD progress text NOT NULL DEFAULT 'unsent'
        CHECK (progress IN ('unsent', 'written', 'waiting', 'refused', 'signer-refused')),
    ADD progress_at timestamptz,
    ADD progress_detail text;

UPDATE authority_key
    SET progress = CASE WHEN refusal IS NULL THEN 'waiting' ELSE 'refused' END,
        progress_at = answered_at, progress_detail = refusal
    WHERE answered_at IS NOT NULL;

ALTER TABLE branch
    ADD closed boolean NOT NULL DEFAULT false,  -- it is to end with its present certificate
    ADD dv text,  -- of a terminal: the DV whose chain it was given last
    ADD dv_has_twins boolean NOT NULL DEFAULT false;  -- that DV has one CHR under two CVCAs

INSERT INTO job (kind, subject, part, priority, run_at) VALUES ('list-signers', 0, 0, 8, 'epoch');
