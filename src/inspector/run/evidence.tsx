import type { ReactNode } from 'react';
import { isCheckOnly, isRevision } from '../../client/outcome.ts';
import type { RunDetail } from '../../client/requests.ts';
import type { Evidence as Checked } from '../../domain/evidence/evidence.ts';
import type { TestCounts } from '../../domain/reports/results.ts';
import { number, sentence, shortSha } from '../format.ts';
import { Card, type Column, Fold, Table } from '../parts/layout.tsx';
import { Empty } from '../parts/states.tsx';
import { Command } from './command.tsx';
import { artifactsOf, type ViewProps } from './model.ts';
import { RecipeCard } from './recipe.tsx';
import { TestLists } from './test-lists.tsx';
import { CheckStatus, explanationOf } from './verdict.tsx';

interface Side {
  name: string;
  counts: TestCounts | undefined;
}

const COUNT_COLUMNS = (['passed', 'failed', 'skipped'] as const).map(
  (status): Column<Side> => ({
    name: sentence(status),
    isNumber: true,
    cell: ({ counts }) => (counts ? number(counts[status]) : '?'),
  }),
);

function nameOfBase(run: RunDetail, { commit, findings }: Checked): string {
  // Release 0.1.0 compared a revision with the pull request's head.
  const isBase = findings ? findings.comparedWith.branch !== undefined : !isRevision(run);
  const sha = shortSha(findings?.comparedWith.commit ?? commit);
  return `${isBase ? 'The base' : 'The pull request before the change'}, ${sha}`;
}

/**
 * Names the files that were checked. They have a commit only if they were published, or were already a pull request's
 * head.
 */
function nameOfChange(run: RunDetail, { commit, tree }: Checked): string {
  if (isCheckOnly(run)) return `The pull request, ${shortSha(commit)}`;
  const published = artifactsOf(run, 'commit').findLast(({ content }) => content.files.tree === tree);
  return published ? `The change, ${shortSha(published.content.sha)}` : 'The change';
}

function Round({ run, id, checked }: { run: RunDetail; id: string; checked: Checked }): ReactNode {
  const { base, change, testsOnly, failedSetup, unrepeatableSetup, findings } = checked;
  const before: Side = { name: nameOfBase(run, checked), counts: findings?.counts.base };
  const after: Side = { name: nameOfChange(run, checked), counts: findings?.counts.change };
  const hasCounts = Boolean(before.counts ?? after.counts);
  const report = artifactsOf(run, 'test_report').find(({ key }) => key === id)?.content;
  return (
    <>
      <p>
        <strong>{explanationOf(checked)}</strong>
      </p>
      {hasCounts && (
        <Table
          label="Counts of tests"
          rows={[before, after]}
          keyOf={({ name }) => name}
          columns={[{ name: 'On', cell: ({ name }) => <span className="wrapped">{name}</span> }, ...COUNT_COLUMNS]}
        />
      )}
      {findings && <TestLists findings={findings} report={report} />}
      {failedSetup && <Command title="The set-up failed" record={failedSetup} />}
      <Fold summary="Output" isOpen={!hasCounts}>
        <div className="columns">
          <Command title={before.name} record={base} />
          <Command title={after.name} record={change} />
        </div>
        {testsOnly && (
          <Command
            title={`With only the change's test files on the base${testsOnly.exitCode ? '' : ': they pass without the fix'}`}
            record={testsOnly}
          />
        )}
        {findings?.baseTestsFailure && (
          <Command title="With the base's tests and checks on the change" record={findings.baseTestsFailure} />
        )}
        {unrepeatableSetup && (
          <Command
            title="The set-up ran on the base only, because it needs network access that the check does not have"
            record={unrepeatableSetup}
          />
        )}
      </Fold>
    </>
  );
}

function whyUnchecked(run: RunDetail): string {
  const isChosen = artifactsOf(run, 'recipe').some(({ content }) => !content.isProvisional) || run.ended_at;
  if (isChosen && artifactsOf(run, 'project').some(({ content }) => !content.check))
    return 'No test command is known. Set check in .github/pullhand.yml.';
  if (run.ended_at) return 'The run ended without running the check.';
  return `The check runs once ${isCheckOnly(run) ? 'the repository is set up' : 'the builder is done'}.`;
}

export function Evidence({ run }: ViewProps): ReactNode {
  const checks = artifactsOf(run, 'check');
  const last = checks.at(-1);
  const failedSetup = artifactsOf(run, 'failed_setup').at(-1)?.content;
  const chosen = artifactsOf(run, 'recipe').at(-1)?.content;
  return (
    <>
      {last ? (
        <Card title="The check" aside={<CheckStatus evidence={last.content} />}>
          <p className="muted">Pullhand ran each of these itself, on a clean copy. No result comes from the model.</p>
          <Round key={last.key} run={run} id={last.key} checked={last.content} />
          {checks.slice(0, -1).map(({ key, content }, index) => (
            <Fold
              key={key}
              summary={
                <>
                  Earlier round {index + 1} <CheckStatus evidence={content} />
                </>
              }
            >
              <Round run={run} id={key} checked={content} />
            </Fold>
          ))}
        </Card>
      ) : (
        <Empty title="Nothing has been checked">{whyUnchecked(run)}</Empty>
      )}
      {chosen && <RecipeCard chosen={chosen} />}
      {!last && !chosen && failedSetup && <Command title="The set-up failed" record={failedSetup} />}
    </>
  );
}
