ALTER TABLE runs
  ADD COLUMN retry_of uuid REFERENCES runs ON DELETE SET NULL,
  ADD COLUMN reproduced_findings integer NOT NULL DEFAULT 0;
CREATE INDEX runs_by_original ON runs (retry_of) WHERE retry_of IS NOT NULL;

-- JSON operators refuse a document that holds \u0000. Quotes in a finding's text are escaped.
UPDATE runs SET reproduced_findings = (SELECT count(*) FROM regexp_matches(content::text, '"reproduction":\{', 'g'))
FROM artifacts WHERE run_id = runs.id AND kind = 'findings';
UPDATE runs SET retry_of = earlier.id FROM artifacts, runs AS earlier
WHERE run_id = runs.id AND kind = 'continuation' AND earlier.id = substring(content::text FROM '"from":"([0-9a-f-]{36})"')::uuid;

-- An answer whose memory has been deleted is not told to later runs.
ALTER TABLE inputs ADD COLUMN is_forgotten boolean NOT NULL DEFAULT false;

-- A person is stored as @login and a thread as #number, so that each is found only as a whole. Some scripts have no
-- spaces between words, so their text is stored from each of its characters on. src/domain/text/search.ts must agree.
CREATE OR REPLACE FUNCTION words_of(run runs) RETURNS tsvector LANGUAGE sql STABLE AS $$
  WITH said AS (
    SELECT concat_ws(
      ' ', coalesce(request -> 'origin', request) -> 'thread' ->> 'title', left(coalesce(request -> 'input', request) ->> 'text', 300)
    ) AS text
    -- JSON operators refuse a document that holds a NUL or half of a surrogate pair. An escaped backslash is kept.
    FROM CAST(regexp_replace(run.request::text, '(\\\\)|\\u(0000|d[89a-f]..)', '\1 ', 'g') AS json) AS request
  )
  SELECT array_to_tsvector(ARRAY(
    SELECT lower(CASE WHEN is_unspaced THEN substr(word, place, 20) ELSE left(word, 100) END)
    FROM said,
      regexp_split_to_table(
        concat_ws(' ', text, run.pipeline, run.error_code, (SELECT full_name FROM repositories WHERE id = run.repo_id)),
        '[^0-9A-Za-z\u00c0-\u1fff\u3040-\ud7ff]+'
      ) AS word,
      CAST(word ~ '[\u0e00-\u0eff\u3040-\ud7ff]' AS boolean) AS is_unspaced,
      generate_series(1, CASE WHEN is_unspaced THEN length(word) ELSE 1 END) AS place
    WHERE word <> ''
    UNION ALL SELECT lower(found[1]) FROM said, regexp_matches(text, '(@[0-9A-Za-z_-]{1,100}|#[0-9]{1,20})', 'g') AS found
    UNION ALL SELECT '#' || number FROM unnest(ARRAY[run.issue, run.read_issue, run.pr_number]) AS number WHERE number > 0
    UNION ALL SELECT '@' || lower(replace(run.requester, '[bot]', ''))
  ))
$$;

UPDATE run_words SET words = words_of(runs) FROM runs WHERE runs.position = run_words.position;
