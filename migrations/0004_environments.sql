CREATE TABLE environments (
  name text PRIMARY KEY,
  kind text NOT NULL,
  capacity integer NOT NULL CHECK (capacity >= 0),
  description text NOT NULL,
  settings json NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now()
);

-- An environment's settings as they were when a lease began. An edit changes nothing under a task.
CREATE TABLE environment_images (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  environment text NOT NULL REFERENCES environments ON DELETE CASCADE,
  digest text NOT NULL,
  kind text NOT NULL,
  settings json NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (environment, digest)
);

CREATE TABLE leases (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  environment text NOT NULL REFERENCES environments ON DELETE CASCADE,
  image_id bigint NOT NULL REFERENCES environment_images ON DELETE CASCADE,
  run_id uuid NOT NULL REFERENCES runs ON DELETE CASCADE,
  -- The turn with which an agent took it, or the round of the check. The check has no task.
  holder text NOT NULL,
  task text,
  attempt integer,
  -- How often the holder has resumed it. A late copy of an earlier order carries a lower number.
  round integer NOT NULL,
  state text NOT NULL DEFAULT 'waiting'
    CHECK (state IN ('waiting', 'reserved', 'active', 'held', 'expired', 'released')),
  epoch integer NOT NULL DEFAULT 0,
  token uuid NOT NULL DEFAULT gen_random_uuid(),
  -- The worker on which it runs, when that or a waiting holder last spoke, and whether another has asked for it.
  worker text,
  seen_at timestamptz NOT NULL DEFAULT now(),
  is_wanted boolean NOT NULL DEFAULT false,
  expires_at timestamptz,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (run_id, holder, environment)
);
CREATE INDEX leases_by_environment ON leases (environment, id);
CREATE INDEX leases_open ON leases (environment) WHERE state <> 'released';

-- Only the newest snapshot of a lease that is still open keeps its content.
CREATE TABLE environment_snapshots (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  lease_id bigint NOT NULL REFERENCES leases ON DELETE CASCADE,
  epoch integer NOT NULL,
  address text,
  bytes integer NOT NULL,
  content bytea,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX environment_snapshots_by_lease ON environment_snapshots (lease_id, id);
