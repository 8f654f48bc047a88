-- The hash chain over the audit trail, and what the service's role may do.

ALTER TABLE audit_event ADD request_id text NOT NULL DEFAULT '';

CREATE TABLE audit_key (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    token_id   bytea NOT NULL,
    public_key bytea NOT NULL  -- a 7F49 object with domain parameters
);

-- Apart from the events, so that writing one waits for nobody. There is no foreign key, since a
-- link has to outlive its event to name it.
CREATE TABLE audit_link (
    position bigint PRIMARY KEY,
    event_id bigint NOT NULL UNIQUE,
    hash     bytea NOT NULL
);

-- Committed together with the links that it covers.
CREATE TABLE audit_checkpoint (
    position  bigint PRIMARY KEY,
    hash      bytea NOT NULL,
    settled   bigint NOT NULL,  -- no event up to this ID joins the chain later
    at        text NOT NULL,    -- as signed
    signature bytea NOT NULL
);

INSERT INTO job (kind, subject, part, priority, run_at) VALUES ('seal-audit', 0, 0, 7, 'epoch');

-- Unless pg_temp comes last, a caller's temporary table can stand in for one of the owner's.
SELECT set_config('search_path', format('%I, pg_temp', current_schema()), true);

CREATE FUNCTION certificate_finish(bigint, bytea) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE certificate SET state = 'issued', encoded = $2 WHERE id = $1 AND state = 'planned';
    RETURN FOUND::integer;
END
$$;

-- By ID, by fingerprint, or by age in seconds. A sweep by age passes over rows that are being
-- finished, so that it never waits.
CREATE FUNCTION certificate_abandon(bigint, bytea, bigint) RETURNS SETOF certificate
LANGUAGE sql SECURITY DEFINER SET search_path FROM CURRENT AS $$
    UPDATE certificate SET state = 'abandoned' WHERE state = 'planned'
        AND (id = $1 OR fingerprint = $2 OR id IN (SELECT id FROM certificate
             WHERE state = 'planned' AND planned_at <= now() - $3 * interval '1 second'
             FOR UPDATE SKIP LOCKED))
    RETURNING *
$$;

-- ANALYZE passes over the tables of another role, with only a warning.
CREATE FUNCTION list_analyze() RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path FROM CURRENT AS 'ANALYZE list_entry, list_toggle';

-- The owner calls this after every migration.
CREATE FUNCTION grant_service(service text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    EXECUTE format($grants$
        GRANT USAGE ON SCHEMA %2$I TO %1$I;
        GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON ALL TABLES IN SCHEMA %2$I TO %1$I;
        GRANT SELECT, USAGE ON ALL SEQUENCES IN SCHEMA %2$I TO %1$I;
        ALTER DEFAULT PRIVILEGES IN SCHEMA %2$I
            GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON TABLES TO %1$I;
        ALTER DEFAULT PRIVILEGES IN SCHEMA %2$I GRANT SELECT, USAGE ON SEQUENCES TO %1$I;

        REVOKE ALL ON certificate, audit_event, audit_link, audit_checkpoint, audit_key FROM %1$I;
        GRANT SELECT ON audit_event, audit_key TO %1$I;
        GRANT SELECT, INSERT ON certificate, audit_link, audit_checkpoint TO %1$I;
        -- Neither the ID nor the time is the service's to choose.
        GRANT INSERT (actor, action, authority, subject, outcome, detail, request_id)
            ON audit_event TO %1$I;
        GRANT EXECUTE ON FUNCTION certificate_finish, certificate_abandon, list_analyze TO %1$I
    $grants$, service, current_schema());
END
$$;

REVOKE ALL ON FUNCTION certificate_finish, certificate_abandon, list_analyze, grant_service
    FROM PUBLIC;
