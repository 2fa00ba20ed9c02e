CREATE TABLE attachments (
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  sha256 text NOT NULL,
  media_type text NOT NULL,
  bytes bytea NOT NULL,
  PRIMARY KEY (run_id, sha256)
);

-- A memory outlives the run that it came from.
CREATE TABLE memories (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  repo_id bigint NOT NULL REFERENCES repositories,
  run_id uuid REFERENCES runs ON DELETE SET NULL,
  kind text NOT NULL CHECK (kind IN ('note', 'answer', 'failure', 'outcome')),
  text text NOT NULL,
  words tsvector GENERATED ALWAYS AS (to_tsvector('english', text)) STORED,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX memories_once ON memories (repo_id, md5(text));
CREATE INDEX memories_by_repo ON memories (repo_id, id);
CREATE INDEX memories_by_run ON memories (run_id);
CREATE INDEX memories_by_words ON memories USING gin (words);

-- One request at a time may act on an Idempotency-Key. `request_id` names the run that it starts.
CREATE TABLE api_requests (
  key text PRIMARY KEY,
  request_id uuid NOT NULL DEFAULT gen_random_uuid(),
  claimed_until timestamptz NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);

-- One row: when the last whole look through GitHub's list of deliveries began.
CREATE TABLE delivery_look (
  is_only boolean PRIMARY KEY DEFAULT true CHECK (is_only),
  began_at timestamptz NOT NULL
);

-- Totals for /metrics, which must not fall when old runs are deleted.
CREATE TABLE counters (
  name text NOT NULL,
  label text NOT NULL,
  value numeric NOT NULL,
  PRIMARY KEY (name, label)
);

-- A commit never changes, so all runs that use it share one row. `files` maps paths to base64.
CREATE TABLE spec_packs (
  commit text PRIMARY KEY,
  files json NOT NULL
);
