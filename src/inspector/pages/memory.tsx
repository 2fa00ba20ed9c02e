import { useInfiniteQuery, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { api, LIST_KEPT_MS, queries, repositoriesQuery } from '../api.ts';
import { sentence } from '../format.ts';
import { useAction, useParameter } from '../hooks.ts';
import { Confirm, More, RepoChoice, Search } from '../parts/controls.tsx';
import { Ago, PageHead } from '../parts/layout.tsx';
import { Empty, Loaded, Problem } from '../parts/states.tsx';
import { Badge } from '../parts/status.tsx';

const TONES = { note: 'busy', answer: 'ask', failure: 'bad', outcome: 'idle', lesson: 'good' } as const;

function Memories({ repo, q }: { repo: string; q: string }): ReactNode {
  const list = useInfiniteQuery({
    queryKey: ['memory', repo, q],
    queryFn: ({ pageParam }) =>
      unwrap(api.GET('/v1/memory', { params: { query: { repo, q, cursor: pageParam || undefined } } })),
    initialPageParam: 0,
    gcTime: LIST_KEPT_MS,
    getNextPageParam: ({ next_cursor }) => (next_cursor ? Number(next_cursor) : null),
  });
  const forget = useAction({
    mutationFn: (id: number) => unwrap(api.DELETE('/v1/memory/{id}', { params: { path: { id } } })),
    onSettled: () => queries.invalidateQueries({ queryKey: ['memory'] }),
  });
  return (
    <>
      <Problem error={forget.error} />
      <Loaded query={{ ...list, data: list.data?.pages.flatMap(({ memories }) => memories) }}>
        {(memories) =>
          memories.length ? (
            <ul className="list">
              {memories.map(({ id, kind, text, paths, link, run_id, created_at }) => (
                <li key={id} className="row">
                  <div className="grow stack tight">
                    <p>{text}</p>
                    <p className="row muted">
                      <Badge tone={TONES[kind]}>{sentence(kind)}</Badge>
                      <Ago at={created_at} />
                      {run_id && <Link href={runPath(run_id)}>Its run</Link>}
                      {link && <a href={link}>The comment</a>}
                      {paths.map((path) => (
                        <code key={path}>{path}</code>
                      ))}
                    </p>
                  </div>
                  <Confirm verb="Delete" question="Delete this memory?" onConfirm={() => forget.run(id)}>
                    Later runs will no longer see: “{text}”
                    {kind === 'answer' && ' If it also stands in a comment or a pull request, delete it on GitHub too.'}
                  </Confirm>
                </li>
              ))}
            </ul>
          ) : (
            <Empty title={q ? 'No matching memories' : 'Nothing is remembered here yet'}>
              {q ? 'Try other words, or clear the search.' : 'Notes, answers and failures are kept when a run ends.'}
            </Empty>
          )
        }
      </Loaded>
      <More query={list}>Show older memories</More>
    </>
  );
}

export function Memory(): ReactNode {
  const { data: [firstRepo = ''] = [] } = useQuery(repositoriesQuery);
  const [chosen, setRepo] = useParameter('repo');
  const [q, setQ] = useParameter('q');
  const repo = chosen || firstRepo;
  return (
    <>
      <PageHead
        title="Memory"
        lead="What runs have learned about a repository. Each new run gets the entries that match its task."
      >
        {repo && <RepoChoice value={repo} onChange={setRepo} />}
        {repo && <Search label="Search" value={q} onChange={setQ} />}
      </PageHead>
      {repo ? (
        <Memories key={`${repo} ${q}`} repo={repo} q={q} />
      ) : (
        <Empty title="No repository yet">Mention the App in an issue. Its repository then appears here.</Empty>
      )}
    </>
  );
}
