-- What keeps a revoked card blocked through restores, moves and changes of sector.
-- Times are in seconds since 1970, by the program's clock.

-- A copy is fetched through any DV that is connected to its CVCA.
ALTER TABLE revocation_list
    DROP branch_id,
    DROP CONSTRAINT revocation_list_cvca_key,
    ADD former     boolean NOT NULL DEFAULT false,  -- a copy whose key has been replaced
    ADD recovery   text NOT NULL DEFAULT '',        -- names the CVCA's last; '' if there was none
    ADD checked_at bigint NOT NULL DEFAULT 0,       -- when a copy was last known to be current
    ADD kept       bigint NOT NULL DEFAULT 0;       -- how many of a copy's entries are `kept`
CREATE UNIQUE INDEX revocation_list_cvca ON revocation_list (cvca) WHERE NOT former;
UPDATE revocation_list SET checked_at = upstream_time;

-- Only `value` is ever published, so a chip's own key cannot be. A kept entry is one that the
-- CVCA's list has lost, with no delta that removed it.
UPDATE list_entry SET value = element
    WHERE list_id IN (SELECT id FROM revocation_list WHERE token_id = '');
ALTER TABLE list_entry
    ALTER value SET NOT NULL,
    ADD kept boolean NOT NULL DEFAULT false;
CREATE INDEX list_entry_kept ON list_entry (list_id, element) WHERE kept;

-- The ID of a CVCA's list is its version, followed by the 20 bits of `suffix`. Versions from before
-- this migration keep the ID that they had, and have no `made_at`.
ALTER TABLE list_version ADD suffix integer NOT NULL DEFAULT 0, ADD made_at bigint;
UPDATE list_version v
    SET suffix = ((get_byte(hash, 0) << 16) + (get_byte(hash, 1) << 8) + get_byte(hash, 2) + 32)
        % (1 << 20)
    FROM revocation_list l, sha256(l.public_key) hash WHERE l.id = v.list_id;

ALTER TABLE sector
    -- Unless this is 0, terminals may hold a newer list than the copy. The sector is not served until
    -- the copy is known to be current as of this time.
    ADD awaits   bigint NOT NULL DEFAULT 0,
    ADD exported bigint NOT NULL DEFAULT 0;  -- the newest version that was written to a file

-- When the last hold began. A sector that is made later awaits that time too.
ALTER TABLE control ADD held_at bigint NOT NULL DEFAULT 0;

-- Each list that a DV has given out. Its ID is random, so that it says nothing about other lists.
CREATE TABLE list_edition (
    id       bigint PRIMARY KEY,
    scope    bytea NOT NULL,  -- a hash of its sectors
    versions bytea NOT NULL,  -- eight octets for each of them
    UNIQUE (scope, versions)
);

-- The newest version of each sector that a holder has been given.
CREATE TABLE list_given (
    holder_id bigint NOT NULL REFERENCES holder,
    sector_id bigint NOT NULL REFERENCES sector,
    version   bigint NOT NULL,
    PRIMARY KEY (holder_id, sector_id)
);
CREATE INDEX list_given_sector ON list_given (sector_id);
INSERT INTO list_given
    SELECT h.id, s.id, v.version FROM list_reader r JOIN holder h ON h.id = r.holder_id
    JOIN sector s ON s.dv_id = h.issuer_id AND position(s.public_key IN h.sector_keys) > 0
    JOIN list_version v ON v.list_id = s.list_id AND v.slots <= s.computed
        AND v.version = ('x' || lpad(encode(r.given, 'hex'), 16, '0'))::bit(64)::bigint >> 20;
