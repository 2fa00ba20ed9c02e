import {
  Ban,
  CircleAlert,
  CircleCheck,
  CircleDashed,
  CircleMinus,
  CircleX,
  Clock,
  Hammer,
  LoaderCircle,
  type LucideIcon,
  MessageCircleQuestion,
} from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunOutcome, StageOutcome } from '../../client/outcome.ts';

export type Tone = 'good' | 'bad' | 'busy' | 'ask' | 'idle';
/** A task is `built` when it has passed, in a run whose check has not. */
export type State = RunOutcome | StageOutcome | 'built';

/** Each state has a shape and a word as well as a colour. */
export const LOOKS: Record<State, { tone: Tone; label: string; Icon: LucideIcon }> = {
  pending: { tone: 'idle', label: 'Pending', Icon: CircleDashed },
  running: { tone: 'busy', label: 'Running', Icon: LoaderCircle },
  waiting: { tone: 'ask', label: 'Waiting', Icon: MessageCircleQuestion },
  awaiting_approval: { tone: 'ask', label: 'Waiting', Icon: MessageCircleQuestion },
  passed: { tone: 'good', label: 'Passed', Icon: CircleCheck },
  built: { tone: 'idle', label: 'Built', Icon: Hammer },
  failed: { tone: 'bad', label: 'Failed', Icon: CircleX },
  check_failed: { tone: 'bad', label: 'Check failed', Icon: CircleX },
  needs_attention: { tone: 'ask', label: 'Needs attention', Icon: CircleAlert },
  not_checked: { tone: 'ask', label: 'Not checked', Icon: CircleAlert },
  timed_out: { tone: 'bad', label: 'Timed out', Icon: Clock },
  cancelled: { tone: 'idle', label: 'Cancelled', Icon: Ban },
  skipped: { tone: 'idle', label: 'Skipped', Icon: CircleMinus },
};

export function StatusIcon({ status }: { status: State }): ReactNode {
  const { tone, label, Icon } = LOOKS[status];
  return (
    <Icon role="img" aria-label={label} data-tone={tone} className={status === 'running' ? 'toned spin' : 'toned'} />
  );
}

export function Badge({ tone = 'idle', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}

export function Status({ status }: { status: State }): ReactNode {
  const { tone, label, Icon } = LOOKS[status];
  return (
    <Badge tone={tone}>
      <Icon className={status === 'running' ? 'spin' : undefined} />
      {label}
    </Badge>
  );
}
