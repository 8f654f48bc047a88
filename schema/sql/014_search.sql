-- Finding a certificate among millions by part of a reference, or by the start of its fingerprint.

CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE INDEX certificate_references ON certificate USING gin (lower(chr || ' ' || car) gin_trgm_ops);
CREATE INDEX certificate_fingerprint_start ON certificate (encode(substr(fingerprint, 1, 4), 'hex'));

CREATE INDEX audit_event_of_authority ON audit_event (authority, id);
