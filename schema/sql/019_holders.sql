-- A description's TLS hashes fit one hash function. A spare is in force beside the registered one,
-- for certificates that are signed with another.
ALTER TABLE description ADD spare boolean NOT NULL DEFAULT false;
CREATE INDEX description_spare ON description (holder_id) WHERE spare;

-- The ID of the holder's newest certificate at the time when it last fetched its chain.
ALTER TABLE holder ADD chain_fetched_after bigint;
