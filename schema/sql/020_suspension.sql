-- Work that is withdrawn because the authority behind it has ended.

-- Suspended by an import until its registration is complete, which casts no doubt on its keys.
ALTER TABLE holder ADD incomplete boolean NOT NULL DEFAULT false;

-- A rejection is a verdict on the key. A withdrawn request may be sent again.
ALTER TABLE request
    DROP CONSTRAINT request_stage_check,
    ADD CONSTRAINT request_stage_check
        CHECK (stage IN ('waiting', 'forwarded', 'issued', 'rejected', 'refused', 'withdrawn')),
    ADD enrolment integer NOT NULL DEFAULT 0;  -- its holder's, when it was let go abroad
UPDATE request SET stage = 'withdrawn'
    WHERE stage = 'rejected' AND detail = 'newer requests took its place';
UPDATE request SET enrolment = h.enrolment FROM holder h
    WHERE h.id = holder_id AND abroad_id IS NOT NULL;
CREATE INDEX request_rejected ON request (fingerprint) WHERE stage = 'rejected';

ALTER TABLE outbox
    DROP CONSTRAINT outbox_stage_check,
    ADD CONSTRAINT outbox_stage_check
        CHECK (stage IN ('pending', 'delivered', 'failed', 'withdrawn'));

ALTER TABLE proposal
    ADD subject text,  -- of its act, such as a holder
    ADD reason text,   -- why it was rejected
    -- It holds only in this database, since it may have been used after a dump was made.
    ADD identity text NOT NULL DEFAULT database_identity();
