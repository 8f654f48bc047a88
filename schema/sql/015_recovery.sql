-- Noticing a clock that has jumped, and a database that has been restored.

-- For each boot of a machine that signs: its clock, less the time since that boot, in seconds.
CREATE TABLE clock_mark (
    boot  text PRIMARY KEY,
    start bigint NOT NULL
);

-- The same on a standby, and different wherever a dump has been loaded.
CREATE FUNCTION database_identity() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT system_identifier FROM pg_control_system()) || ' ' || 'control'::regclass::oid;
END
$$;

-- Unless this is the database's own, the installation is on hold.
ALTER TABLE control ADD identity text;
UPDATE control SET identity = database_identity();

-- A CHR whose key is lost to the records. The branch's next key follows it.
ALTER TABLE branch ADD used_up text;
