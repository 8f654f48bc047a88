-- Replacing the audit key and a list CA, and knowing which keys a backup holds.

-- Each key signs the checkpoints after its `position`. From the second on, a row is also the
-- handover from the key before it. The service's role can still only read this table.
ALTER TABLE audit_key
    DROP only_row,
    ADD generation       integer PRIMARY KEY DEFAULT 1,
    ADD position         bigint NOT NULL DEFAULT 0,
    ADD hash             bytea NOT NULL DEFAULT '',  -- of the link there
    ADD at               text NOT NULL DEFAULT '',   -- as signed
    ADD signature        bytea NOT NULL DEFAULT '',  -- by the key before; empty if that was lost
    ADD countersignature bytea NOT NULL DEFAULT '';  -- by this key

ALTER TABLE service_key DROP CONSTRAINT service_key_purpose_check,
    ADD CHECK (purpose IN ('list-ca', 'former-list-ca', 'list-signer', 'transport'));

-- When the last of the anchors ends that verified a copy's newest list; 0 if that is not known.
ALTER TABLE revocation_list ADD anchored_until bigint NOT NULL DEFAULT 0;

-- The last backup: when it began, and the SHA-256 of each public key whose private key it holds.
ALTER TABLE control
    ADD backup_at   bigint NOT NULL DEFAULT 0,
    ADD backup_keys bytea[] NOT NULL DEFAULT '{}';
