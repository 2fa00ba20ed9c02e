import { Terminal } from 'lucide-react';
import { type ReactNode, useLayoutEffect, useRef } from 'react';
import type { RunDetail } from '../../client/requests.ts';
import { duration } from '../format.ts';
import { useNow } from '../hooks.ts';
import { Badge, StatusIcon } from '../parts/status.tsx';
import { ExitCode } from './command.tsx';
import type { Watched } from './live-output.ts';
import { agentOf } from './model.ts';

/** Within this distance of the bottom, the pane keeps scrolling with new output. */
const NEAR_END_PIXELS = 24;

/** Scrolls with the output, unless the reader has scrolled up. */
function Tail({ command, label }: { command: Watched; label: string }): ReactNode {
  const { first_line, lines, partial, state } = command;
  const box = useRef<HTMLPreElement>(null);
  const isFollowing = useRef(true);
  const lastTop = useRef(0);
  useLayoutEffect(() => {
    if (isFollowing.current) box.current?.scrollTo(0, box.current.scrollHeight);
  });
  const text = [...(first_line ? ['[… earlier lines left out …]'] : []), ...lines, ...(partial ? [partial] : [])];
  return (
    <pre
      ref={box}
      className="output tail"
      role="log"
      aria-label={label}
      aria-live="off"
      // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard can scroll only what it can reach.
      tabIndex={0}
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        // Only scrolling up stops the auto-scroll, since narrowing the window also moves the bottom out of view.
        if (scrollHeight - scrollTop - clientHeight < NEAR_END_PIXELS) isFollowing.current = true;
        else if (scrollTop < lastTop.current) isFollowing.current = false;
        lastTop.current = scrollTop;
      }}
    >
      {text.join('\n') || <span className="muted">{state === 'running' ? 'No output yet' : '(no output)'}</span>}
    </pre>
  );
}

function Elapsed({ command: { state, startedAt, elapsed_ms } }: { command: Watched }): ReactNode {
  const now = useNow(state === 'running' ? 250 : 0);
  const seconds = Math.floor(Math.max(elapsed_ms, now - startedAt) / 1000);
  const running = seconds < 10 ? `${seconds} s` : duration(seconds * 1000);
  return <span role="timer">{state === 'running' ? running : duration(elapsed_ms)}</span>;
}

function nameOf(run: RunDetail, { title, conversation, task }: Watched): string {
  if (!conversation) return title;
  const { persona, stage } = agentOf(conversation);
  return `${persona} · ${run.tasks.find(({ id }) => id === task)?.title ?? stage}`;
}

function RunningCommand({ run, command }: { run: RunDetail; command: Watched }): ReactNode {
  const name = nameOf(run, command);
  return (
    <div className="call">
      <div className="running-head">
        {command.state === 'running' ? <StatusIcon status="running" /> : <Terminal />}
        <div>
          <strong className="clipped">{name}</strong>
          <code className="clipped" title={command.command}>
            {command.command}
          </code>
        </div>
        <Elapsed command={command} />
        {command.exit_code !== null && <ExitCode code={command.exit_code} />}
        {command.state === 'lost' && <Badge tone="ask">Output lost</Badge>}
      </div>
      <Tail command={command} label={`Output of ${name}`} />
    </div>
  );
}

export function Running({ run, commands }: { run: RunDetail; commands: Watched[] }): ReactNode {
  if (!commands.length) return null;
  return (
    <section className="running" aria-label="Live output">
      {commands.map((command) => (
        <RunningCommand key={command.id} run={run} command={command} />
      ))}
    </section>
  );
}
