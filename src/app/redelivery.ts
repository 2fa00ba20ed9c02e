import { missedDeliveries, redeliver } from '../github/deliveries.ts';
import type { Desk } from './dispatch/desk.ts';

const PERIOD_MS = 5 * 60_000;
/** GitHub keeps deliveries for three days, and can be some minutes late in listing one. */
const LOOK_BACK_MS = { first: 3 * 86_400_000, later: 3_600_000 };

/** GitHub never sends a failed webhook again by itself. */
export async function askForMissedDeliveries(
  { github, log }: Pick<Desk, 'github' | 'log'>,
  sinceMs: number,
): Promise<void> {
  const ids = await missedDeliveries(github, sinceMs);
  for (const id of ids) await redeliver(github, id);
  if (ids.length) log.info({ count: ids.length }, 'Asked GitHub for deliveries that never arrived');
}

/** Asks now and every five minutes, from the server, since only a server that is up can take them. Gives its stop. */
export function startRedelivery(desk: Desk): () => void {
  let sinceMs = Date.now() - LOOK_BACK_MS.first;
  async function look(): Promise<void> {
    const began = Date.now();
    try {
      await askForMissedDeliveries(desk, sinceMs);
      sinceMs = began - LOOK_BACK_MS.later;
    } catch (error) {
      desk.log.warn({ err: error }, 'Missed deliveries could not be looked for');
    }
  }
  void look();
  const timer = setInterval(look, PERIOD_MS);
  return () => clearInterval(timer);
}
