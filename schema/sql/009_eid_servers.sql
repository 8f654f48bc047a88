-- What eID servers renew for themselves.

-- The request signer that handed over to this one. It may repeat that message, and nothing else.
ALTER TABLE outer_signer ADD COLUMN predecessor bytea;

-- For a TLS certificate that its holder asked for: the message, the SHA-256 of its PKCS#10 request
-- and, until the certificate is first used, the fingerprint of the one that it is to replace.
ALTER TABLE tls_binding
    ADD COLUMN message_id text,
    ADD COLUMN request    bytea,
    ADD COLUMN replaces   bytea,
    ADD UNIQUE (holder_id, message_id);
