-- A lesson is what a reviewer's correction taught. It has the paths that it is about, and a link to the comment.
ALTER TABLE memories
  DROP CONSTRAINT memories_kind_check,
  ADD CONSTRAINT memories_kind_check CHECK (kind IN ('note', 'answer', 'failure', 'outcome', 'lesson')),
  ADD COLUMN paths text[] NOT NULL DEFAULT '{}',
  ADD COLUMN link text;
