-- The test that reproduces an open issue. It outlasts its run, and goes when the issue is closed.
CREATE TABLE reproductions (
  repo_id bigint NOT NULL REFERENCES repositories,
  issue integer NOT NULL,
  run_id uuid REFERENCES runs ON DELETE SET NULL,
  probe jsonb NOT NULL,
  -- The newest commit of the default branch on which it was seen to fail.
  failed_on text NOT NULL,
  fixed_by text,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (repo_id, issue)
);
CREATE INDEX reproductions_by_run ON reproductions (run_id);
