import { failedDeliveries, replayDelivery } from '../store/inbox.ts';
import { runsOutOfRetries } from '../store/runs.ts';
import { toRunBody } from './reading.ts';
import { type ApiDependencies, type Handlers, notFound } from './routing.ts';

export function deadLetterHandlers({
  db,
  onStored,
}: ApiDependencies): Pick<Handlers, 'listDeadLetters' | 'replayDelivery'> {
  return {
    listDeadLetters: async ({ query: { limit = 1 } }) => ({
      deliveries: await failedDeliveries(db, limit),
      runs: (await runsOutOfRetries(db, limit)).map(toRunBody),
    }),

    async replayDelivery({ params }) {
      if (!(await replayDelivery(db, params.id))) throw notFound('failed delivery');
      onStored();
      return { accepted: true };
    },
  };
}
