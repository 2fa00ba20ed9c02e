import { useEffect, useState } from 'react';
import type { RunDetail } from '../../client/requests.ts';
import { type LiveCommand, withUpdate } from '../../domain/execution/live-output.ts';
import { RECONNECT_MS, useIsVisible } from './live.ts';

/** `startedAt` is by this browser's clock. */
export type Watched = LiveCommand & { startedAt: number };

/** An ended command stays until the next one begins, so that the page does not jump between two commands. */
function withCommand(all: Watched[], update: LiveCommand): Watched[] {
  const known = all.find(({ id }) => id === update.id);
  const command = { ...withUpdate(known, update), startedAt: known?.startedAt ?? Date.now() - update.elapsed_ms };
  const next = known ? all.map((each) => (each === known ? command : each)) : [...all, command];
  const running = next.filter(({ state }) => state === 'running');
  return running.length ? running : [command];
}

function follow(id: string, change: (how: (all: Watched[]) => Watched[]) => void): () => void {
  let source: EventSource;
  let reconnectTimer: number | undefined;
  function connect(): void {
    source = new EventSource(`/v1/runs/${id}/output`);
    source.onmessage = ({ data }) => change((all) => withCommand(all, JSON.parse(data) as LiveCommand));
    source.onerror = () => {
      source.close();
      // Forget all commands: a new stream sends only those still running, and does not report those that ended
      // meanwhile.
      change(() => []);
      reconnectTimer = window.setTimeout(connect, RECONNECT_MS);
    };
  }
  connect();
  return () => {
    source.close();
    clearTimeout(reconnectTimer);
    change(() => []);
  };
}

/** The run's running commands, or else the last one that was seen to end. */
export function useLiveOutput({ id, status }: RunDetail): Watched[] {
  const [commands, setCommands] = useState<Watched[]>([]);
  const isFollowing = useIsVisible() && status === 'running';
  useEffect(() => (isFollowing ? follow(id, setCommands) : undefined), [id, isFollowing]);
  return commands;
}
