-- Spans of time that do not count as working time: a run's waits for GitHub or the model and, with no run, the times
-- when no worker was up. While a wait lasts, `until` is the time of its next try.
CREATE TABLE outages (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  run_id uuid REFERENCES runs ON DELETE CASCADE,
  began_at timestamptz NOT NULL,
  until timestamptz NOT NULL,
  is_over boolean NOT NULL,
  failure json
);
CREATE INDEX outages_by_run ON outages (run_id, until);

-- When any worker was last up.
CREATE TABLE worker_presence (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  seen_at timestamptz NOT NULL
);
