-- Everything that an authority of this installation has signed or may have signed.

CREATE EXTENSION IF NOT EXISTS btree_gist;

-- A row is committed as 'planned' before its body goes to the token. It becomes 'issued' before the
-- certificate is released, or 'abandoned', in which case no signature ever left the program.
CREATE TABLE certificate (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issuer_id   bigint NOT NULL REFERENCES authority,
    branch_id   bigint NOT NULL REFERENCES branch,
    kind        text NOT NULL CHECK (kind IN ('root', 'link', 'dv', 'terminal')),
    state       text NOT NULL CHECK (state IN ('planned', 'issued', 'abandoned')),
    car         text NOT NULL,
    chr         text NOT NULL,
    effective   date NOT NULL,
    expiry      date NOT NULL CHECK (expiry >= effective),
    fingerprint bytea NOT NULL,  -- SHA-256 of the point or modulus
    public_key  bytea NOT NULL,  -- a 7F49 object with domain parameters
    body        bytea NOT NULL,
    encoded     bytea CHECK ((encoded IS NOT NULL) = (state = 'issued')),
    holder_id   bigint REFERENCES holder CHECK ((holder_id IS NULL) = (kind IN ('root', 'link'))),
    enrolment   integer NOT NULL,  -- the holder's at the time
    lap         integer NOT NULL,  -- how often the holder's sequence had wrapped
    request     bytea NOT NULL,    -- as received; empty for roots and links
    planned_at  timestamptz NOT NULL DEFAULT clock_timestamp(),

    -- On a 64-bit hash of CHR and issuer, since text in this index would slow each certificate down.
    CONSTRAINT certificate_chr_while_valid EXCLUDE USING gist
        (hashtextextended(chr, issuer_id) WITH =, daterange(effective, expiry, '[]') WITH &&)
        WHERE (state <> 'abandoned' AND kind <> 'link')
);

CREATE UNIQUE INDEX certificate_chr_per_lap ON certificate (holder_id, chr, lap)
    WHERE state <> 'abandoned';
CREATE UNIQUE INDEX certificate_chr_of_cvca ON certificate (chr, kind)
    WHERE kind IN ('root', 'link');
CREATE UNIQUE INDEX certificate_key_once ON certificate (fingerprint)
    WHERE state <> 'abandoned' AND kind <> 'link';
CREATE INDEX certificate_newest ON certificate (issuer_id, effective);
CREATE INDEX certificate_holder ON certificate (holder_id, id);
CREATE INDEX certificate_enrolment ON certificate (holder_id, enrolment, expiry, id);
CREATE INDEX certificate_planned ON certificate (planned_at) WHERE state = 'planned';

CREATE FUNCTION certificate_guard() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    allowed record := OLD;
BEGIN
    IF TG_OP = 'UPDATE' AND OLD.state = 'planned' THEN
        allowed.state := NEW.state;
        allowed.encoded := NEW.encoded;
        IF NEW *= allowed THEN
            RETURN NEW;
        END IF;
    END IF;
    RAISE 'a certificate is only ever finished or abandoned' USING ERRCODE = 'restrict_violation';
END
$$;
CREATE TRIGGER certificate_guard BEFORE UPDATE OR DELETE ON certificate
    FOR EACH ROW EXECUTE FUNCTION certificate_guard();
