ALTER TABLE tasks
  ADD instructions text NOT NULL DEFAULT '',
  ADD depends_on text[] NOT NULL DEFAULT '{}',
  ADD environment text,
  -- 1 for the first plan, 2 for the first replan.
  ADD plan integer NOT NULL DEFAULT 1,
  -- That of its newest attempt. What any other reports is refused.
  ADD epoch integer NOT NULL DEFAULT 0,
  -- A model call is under way, and already counts against `max_turns`.
  ADD is_calling boolean NOT NULL DEFAULT false;

-- The run's change with each passed task merged in.
ALTER TABLE runs ADD merged_tree text;

CREATE TABLE attempts (
  run_id uuid NOT NULL,
  task text NOT NULL,
  epoch integer NOT NULL,
  conversation text NOT NULL,
  number integer NOT NULL,
  commit text NOT NULL,
  outcome text CHECK (outcome IN ('merged', 'conflict', 'rejected', 'dropped')),
  merge json,
  -- Blackboard revisions that its builder read after dispatch.
  later_reads jsonb NOT NULL DEFAULT '[]',
  PRIMARY KEY (run_id, task, epoch),
  UNIQUE (run_id, conversation, number),
  FOREIGN KEY (run_id, task) REFERENCES tasks ON DELETE CASCADE
);

-- The truth behind the blackboard in Valkey. `owner` is a task, or empty for the run.
CREATE TABLE blackboard (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  owner text NOT NULL,
  name text NOT NULL,
  revision integer NOT NULL,
  value text NOT NULL,
  step_key text NOT NULL,
  PRIMARY KEY (run_id, owner, name, revision),
  UNIQUE (run_id, step_key)
);

-- Of two workers that took the same step, only one can store it.
ALTER TABLE events ADD position integer;
CREATE UNIQUE INDEX events_by_position ON events (run_id, conversation, position) WHERE position IS NOT NULL;

-- One comment may answer several tasks.
ALTER TABLE inputs ADD part integer NOT NULL DEFAULT 0, DROP CONSTRAINT inputs_key_key, ADD UNIQUE (key, part);
