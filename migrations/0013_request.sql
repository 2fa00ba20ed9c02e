-- A request is now stored as {input, origin}. Older rows keep their flat form, which src/domain/run/stored-request.ts reads.

-- Statistics need the mode, and JSON operators refuse a request that holds \u0000. Quotes in a request's text are escaped.
ALTER TABLE runs ADD COLUMN mode text NOT NULL DEFAULT 'live';
UPDATE runs SET mode = 'rl' WHERE strpos(request::text, '"mode":"rl"') > 0;

CREATE OR REPLACE FUNCTION words_of(run runs) RETURNS tsvector LANGUAGE sql STABLE AS $$
  SELECT array_to_tsvector(ARRAY(
    SELECT lower(left(word, 100))
    -- JSON operators refuse a document that holds a NUL or half of a surrogate pair. An escaped backslash is kept.
    FROM CAST(regexp_replace(run.request::text, '(\\\\)|\\u(0000|d[89a-f]..)', '\1 ', 'g') AS json) AS request,
      regexp_split_to_table(
        concat_ws(
          ' ', coalesce(request -> 'origin', request) -> 'thread' ->> 'title',
          left(coalesce(request -> 'input', request) ->> 'text', 300), run.requester, run.pipeline,
          run.issue, run.read_issue, run.pr_number, run.error_code,
          (SELECT full_name FROM repositories WHERE id = run.repo_id)
        ),
        '[^0-9A-Za-z\u00c0-\u1fff\u3040-\ud7ff]+'
      ) AS word
    WHERE word <> ''
  ))
$$;
