-- A delivery that waits for a run's end is woken by it. One that may stop a run need not wait behind a stuck one.
ALTER TABLE inbox ADD awaited_run uuid, ADD may_overtake boolean NOT NULL DEFAULT false;
CREATE INDEX inbox_awaiting ON inbox (awaited_run) WHERE awaited_run IS NOT NULL;

-- These times tell whether an answer that arrives after its question has closed was written before.
ALTER TABLE questions ADD asked_at timestamptz NOT NULL DEFAULT now(), ADD closed_at timestamptz;
