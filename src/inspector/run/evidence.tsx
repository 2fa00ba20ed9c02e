import { Terminal } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Evidence as Checked } from '../../domain/evidence/evidence.ts';
import type { CommandRecord } from '../../domain/execution/sandbox.ts';
import { shortSha } from '../format.ts';
import { Card, Fold } from '../parts/layout.tsx';
import { Empty } from '../parts/states.tsx';
import { Badge, Status } from '../parts/status.tsx';
import { Output } from '../parts/text.tsx';
import { artifactsOf, type ViewProps } from './model.ts';

export function ExitCode({ code }: { code: number }): ReactNode {
  return <Badge tone={code ? 'bad' : 'good'}>exit {code}</Badge>;
}

export function Command({ record, title }: { record: CommandRecord; title?: string }): ReactNode {
  return (
    <div className="stack tight">
      {title && <h3>{title}</h3>}
      <div className="call">
        <div className="call-head">
          <Terminal />
          <code className="grow">{record.command}</code>
          <ExitCode code={record.exitCode} />
        </div>
        <Output text={record.output || '(no output)'} />
      </div>
    </div>
  );
}

function Round({ checked: { commit, base, change, testsOnly, failedSetup } }: { checked: Checked }): ReactNode {
  return (
    <>
      {failedSetup && <Command title="The set-up failed" record={failedSetup} />}
      <div className="columns">
        <Command title={`Before: on the base, ${shortSha(commit)}`} record={base} />
        <Command title="After: on the change" record={change} />
      </div>
      {testsOnly && (
        <Command
          title={`With only the change's test files on the base${testsOnly.exitCode ? '' : ': they pass without the fix'}`}
          record={testsOnly}
        />
      )}
    </>
  );
}

const verdictOf = ({ change }: Checked): ReactNode => <Status status={change.exitCode ? 'failed' : 'passed'} />;

export function Evidence({ run }: ViewProps): ReactNode {
  const checks = artifactsOf(run, 'check');
  const [last, failedSetup] = [checks.at(-1)?.content, artifactsOf(run, 'failed_setup').at(-1)?.content];
  const hasCheck = artifactsOf(run, 'project').every(({ content }) => content.check);
  return (
    <>
      {last ? (
        <Card title="The check" aside={verdictOf(last)}>
          <p className="muted">Pullhand ran each of these itself, on a clean copy. None of it is the model's word.</p>
          <Round checked={last} />
          {checks.slice(0, -1).map(({ key, content }, index) => (
            <Fold
              key={key}
              summary={
                <>
                  Earlier round {index + 1} {verdictOf(content)}
                </>
              }
            >
              <Round checked={content} />
            </Fold>
          ))}
        </Card>
      ) : (
        <Empty title="Nothing has been checked">
          {hasCheck
            ? 'The check runs once the builder is done.'
            : 'No test command is known. Set check in .github/pullhand.yml.'}
        </Empty>
      )}
      {!last && failedSetup && <Command title="The set-up failed" record={failedSetup} />}
    </>
  );
}
