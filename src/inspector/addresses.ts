import { runPath } from '../domain/network/http.ts';

export function conversationPath(runId: string, place: { lane: string } | { event: number }): string {
  const [name, value] = 'lane' in place ? ['lane', place.lane] : ['event', place.event];
  return `${runPath(runId)}/conversation?${name}=${encodeURIComponent(value)}`;
}

export const environmentPath = (name: string): string => `/environments/${encodeURIComponent(name)}`;
