-- Documents are `json`, not `jsonb`: that keeps the order of keys, on which providers' prompt caches
-- depend, and accepts the \u0000 that command output may hold.

CREATE TABLE repositories (
  id bigint PRIMARY KEY,
  installation_id bigint NOT NULL,
  full_name text NOT NULL,
  is_reachable boolean NOT NULL DEFAULT true
);
CREATE INDEX repositories_by_name ON repositories (lower(full_name));

CREATE TABLE runs (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  trigger_key text NOT NULL UNIQUE,
  repo_id bigint NOT NULL REFERENCES repositories,
  -- A run in `rl` mode holds no thread, and so has no `issue`. It may still read one.
  issue integer,
  read_issue integer,
  pipeline text NOT NULL,
  status text NOT NULL DEFAULT 'pending'
    CHECK (status IN ('pending', 'running', 'waiting', 'passed', 'failed', 'cancelled', 'timed_out')),
  closing boolean NOT NULL DEFAULT false,
  error_code text,
  error_message text,
  used_up_retries boolean NOT NULL DEFAULT false,
  -- The truth behind the admission slots in Valkey.
  slot text CHECK (slot IN ('queued', 'held')),
  requester text NOT NULL,
  request json NOT NULL,
  settings json,
  target json,
  model text,
  prompt_version text,
  branch text,
  pr_number integer,
  pr_url text,
  pr_outcome text CHECK (pr_outcome IN ('merged', 'closed')),
  cost_usd numeric DEFAULT 0,
  turns integer NOT NULL DEFAULT 0,
  input_tokens bigint NOT NULL DEFAULT 0,
  cached_tokens bigint NOT NULL DEFAULT 0,
  output_tokens bigint NOT NULL DEFAULT 0,
  check_result text CHECK (check_result IN ('passed', 'failed')),
  last_event integer NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now(),
  ended_at timestamptz
);
CREATE UNIQUE INDEX one_active_run_per_thread ON runs (repo_id, issue) WHERE ended_at IS NULL;
CREATE INDEX runs_by_thread ON runs (repo_id, issue, position);
CREATE INDEX runs_by_repo ON runs (repo_id, position);
CREATE INDEX runs_by_status ON runs (status, position);
CREATE INDEX runs_by_pull ON runs (repo_id, pr_number);
CREATE INDEX runs_with_slots ON runs (position) WHERE slot IS NOT NULL;
CREATE INDEX runs_by_end ON runs (ended_at);

CREATE DOMAIN stage_status AS text
  CHECK (VALUE IN ('pending', 'running', 'awaiting_approval', 'passed', 'failed', 'skipped', 'cancelled'));

CREATE TABLE stages (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  name text NOT NULL,
  position integer NOT NULL,
  status stage_status NOT NULL DEFAULT 'pending',
  PRIMARY KEY (run_id, name)
);

CREATE TABLE tasks (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  name text NOT NULL,
  position integer NOT NULL,
  title text NOT NULL,
  status stage_status NOT NULL DEFAULT 'pending',
  PRIMARY KEY (run_id, name)
);

-- `id` counts within the run. It is drawn under the run's row lock, so ids commit in order.
CREATE TABLE events (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  id integer NOT NULL,
  type text NOT NULL,
  conversation text,
  step_key text,
  data json NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (run_id, id),
  UNIQUE (run_id, step_key)
);

CREATE TABLE artifacts (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  kind text NOT NULL,
  key text NOT NULL,
  content json NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (run_id, kind, key)
);

-- Each row is a git pack of the objects that `tree` adds to the run's earlier rows and its commits.
CREATE TABLE checkpoints (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  tree text NOT NULL,
  pack bytea NOT NULL
);
CREATE INDEX checkpoints_by_run ON checkpoints (run_id, id);

CREATE TABLE questions (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  id integer NOT NULL,
  content json NOT NULL,
  comment_id bigint,
  is_open boolean NOT NULL DEFAULT true,
  PRIMARY KEY (run_id, id)
);

CREATE TABLE inputs (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  key text NOT NULL UNIQUE,
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  question_id integer,
  kind text NOT NULL CHECK (kind IN ('answer', 'approval', 'steering')),
  author text NOT NULL,
  text text NOT NULL,
  review_threads json NOT NULL,
  is_heard boolean NOT NULL DEFAULT false,
  FOREIGN KEY (run_id, question_id) REFERENCES questions ON DELETE CASCADE
);
CREATE INDEX inputs_by_run ON inputs (run_id, id);

CREATE TABLE approvals (
  run_id uuid NOT NULL,
  question_id integer NOT NULL,
  approver text NOT NULL,
  decision text NOT NULL DEFAULT 'pending' CHECK (decision IN ('pending', 'approved', 'rejected', 'expired')),
  decided_by text,
  comment text NOT NULL,
  PRIMARY KEY (run_id, question_id),
  FOREIGN KEY (run_id, question_id) REFERENCES questions ON DELETE CASCADE
);

CREATE TABLE inbox (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  key text NOT NULL UNIQUE,
  lane text NOT NULL,
  delivery_id text NOT NULL,
  happening json NOT NULL,
  state text NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'done', 'failed')),
  attempts integer NOT NULL DEFAULT 0,
  error text,
  due_at timestamptz NOT NULL DEFAULT now(),
  received_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX inbox_by_lane ON inbox (lane, id);
CREATE INDEX inbox_pending ON inbox (lane, id) WHERE state = 'pending';
CREATE INDEX inbox_failed ON inbox (id) WHERE state = 'failed';

-- A row without a result is an effect that was begun, and may or may not have happened.
CREATE TABLE activity_idempotency (
  key text PRIMARY KEY,
  run_id uuid REFERENCES runs ON DELETE CASCADE,
  activity text NOT NULL,
  attempts integer NOT NULL DEFAULT 1,
  result json,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX activity_idempotency_by_run ON activity_idempotency (run_id);
