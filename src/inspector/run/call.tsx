import { useQuery } from '@tanstack/react-query';
import {
  FilePen,
  FilePlus,
  FileText,
  Globe,
  type LucideIcon,
  MessageCircleQuestion,
  Terminal,
  Wrench,
} from 'lucide-react';
import type { ReactNode } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import type { ToolCall, ToolResult } from '../../domain/agent/conversation.ts';
import { api } from '../api.ts';
import { Edit, Patch } from '../parts/diff.tsx';
import { Fold } from '../parts/layout.tsx';
import { Loaded } from '../parts/states.tsx';
import { Badge, Status } from '../parts/status.tsx';
import { Output } from '../parts/text.tsx';
import { objectIn, subjectOf } from './calls.ts';
import { ExitCode } from './command.tsx';
import type { LogEvent } from './model.ts';
import { Screenshot } from './screenshot.tsx';

const ICONS = new Map<string, LucideIcon>([
  ['bash', Terminal],
  ['read', FileText],
  ['edit', FilePen],
  ['write', FilePlus],
  ['browser', Globe],
  ['ask_human', MessageCircleQuestion],
]);
const EXIT_LINE = /\n\[exit code (-?\d+)\](?=(?:\nNote: .*)*$)/;

/** Shows a tool call's diff. It comes from the checkpoints, so it is what really happened to the files. */
function StepDiff({ runId, event }: { runId: string; event: number }): ReactNode {
  const diff = useQuery({
    queryKey: ['step diff', runId, event],
    queryFn: () => unwrap(api.GET('/v1/runs/{id}/diff', { params: { path: { id: runId }, query: { event } } })),
    staleTime: Number.POSITIVE_INFINITY,
  });
  return (
    <Loaded query={diff}>
      {({ parts: [part] }) =>
        part?.diff || part?.omitted_files ? (
          <Patch diff={part.diff} omitted={part.omitted_files} />
        ) : (
          <p className="muted">No tracked file changed.</p>
        )
      }
    </Loaded>
  );
}

interface CallProps {
  run: RunDetail;
  call: ToolCall;
  /** The `tool_result` event, once there is one. */
  outcome: LogEvent | undefined;
  isWhole: boolean;
}

function Content({ run, call: { name, input }, outcome, isWhole }: CallProps): ReactNode {
  const result = outcome?.result as ToolResult | undefined;
  const fields = objectIn(input) ?? {};
  const field = (key: string): string => (typeof fields[key] === 'string' ? fields[key] : '');
  const output = result && <Output text={result.text.replace(EXIT_LINE, '')} isWhole={isWhole} />;
  const line = Number(result?.text.match(/ at line (\d+)\.$/m)?.[1] ?? 1);
  const changed = outcome && (
    <Fold summary="What it changed">
      <StepDiff runId={run.id} event={outcome.id} />
    </Fold>
  );

  if (result?.isError) return output;
  if (name === 'edit') return <Edit path={field('path')} before={field('old')} after={field('new')} line={line} />;
  if (name === 'write')
    return (
      <>
        <Edit path={field('path')} before="" after={field('content')} line={1} />
        {changed}
      </>
    );
  if (name === 'ask_human') return null;
  if (name === 'share') return <Output text={field('text')} isWhole={isWhole} />;
  if (name === 'read')
    return (
      output && (
        <Fold summary="What it read" isOpen={isWhole}>
          {output}
        </Fold>
      )
    );
  return (
    <>
      {output}
      {result?.images?.map((sha256) => (
        <Screenshot key={sha256} runId={run.id} sha256={sha256} caption="As the model saw it" />
      ))}
      {name === 'bash' && changed}
    </>
  );
}

function Ending({ run, call, outcome }: CallProps): ReactNode {
  const result = outcome?.result as ToolResult | undefined;
  if (!result)
    return run.ended_at ? (
      <Badge>No result</Badge>
    ) : (
      <Status status={call.name === 'ask_human' ? 'waiting' : 'running'} />
    );
  if (result.isError) return <Badge tone="bad">Error</Badge>;
  const code = call.name === 'bash' ? result.text.match(EXIT_LINE)?.[1] : undefined;
  return code && <ExitCode code={Number(code)} />;
}

export function Call(props: CallProps): ReactNode {
  const { name, input } = props.call;
  const Icon = ICONS.get(name) ?? Wrench;
  return (
    <div className="call">
      <div className="call-head">
        <Icon />
        {name !== 'bash' && <strong>{name}</strong>}
        <code className="grow">{subjectOf(name, input)}</code>
        <Ending {...props} />
      </div>
      <Content {...props} />
    </div>
  );
}
