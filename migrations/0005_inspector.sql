-- `key` is an HMAC of the cookie under the API token, so a row opens nothing, and a new token ends every session.
CREATE TABLE sessions (
  key text PRIMARY KEY,
  expires_at timestamptz NOT NULL
);

CREATE INDEX runs_by_start ON runs (created_at);
CREATE INDEX open_questions ON questions (run_id) WHERE is_open;
