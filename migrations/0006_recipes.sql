-- What runs have found out about a repository and later runs can use: the recipe that runs its tests, and a commit's
-- test results. `key` is a digest of all that the content depends on. A missing row only costs time, or a model call.
CREATE TABLE repository_cache (
  repo_id bigint NOT NULL REFERENCES repositories,
  key text NOT NULL,
  content json NOT NULL,
  expires_at timestamptz NOT NULL,
  PRIMARY KEY (repo_id, key)
);
CREATE INDEX repository_cache_by_expiry ON repository_cache (expires_at);
