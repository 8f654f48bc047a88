-- What has been shown to us and is not trusted, and how fresh CRLs and passive lists are.

-- Roots and links that follow from no trusted key. Nothing in them is verified.
CREATE TABLE shown_certificate (
    car      text NOT NULL,
    chr      text NOT NULL,
    encoded  bytea NOT NULL,
    cvca     text NOT NULL,  -- the trusted CVCA that it claims to be of, or else its own holder
    declined boolean NOT NULL,
    PRIMARY KEY (car, chr)
);

ALTER TABLE crl
    ADD country       text,  -- of the SPOC whose certificate names it
    ADD failure       text,  -- why the latest attempt brought no CRL of that SPOC's CA
    ADD failing_since timestamptz;

-- The Unix time at which the list was last imported, or upstream last gave it as its newest.
ALTER TABLE passive_list ADD confirmed_at bigint;
UPDATE passive_list SET confirmed_at = extract(epoch FROM stored_at);
ALTER TABLE passive_list ALTER confirmed_at SET NOT NULL;
