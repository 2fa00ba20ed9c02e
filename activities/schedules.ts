import { settingsLane } from '../src/domain/thread/triggers.ts';
import { storeDelivery } from '../src/store/inbox.ts';
import { findRepo } from '../src/store/repositories.ts';
import { listSchedules } from '../src/store/schedules.ts';
import type { Dependencies } from './dependencies.ts';
import type { Activities } from './types.ts';

export function scheduleActivities({
  db,
  workflows,
}: Dependencies): Pick<Activities, 'storeScheduled' | 'restoreSchedules'> {
  return {
    async storeScheduled({ repoId, name, at }) {
      const repo = await findRepo(db, repoId);
      if (!repo) return workflows.unscheduleAutomation({ repoId, name });
      // The key includes only the hour, so that missed times or a changed minute cannot start a second run in that
      // hour.
      const key = `schedule:${repoId}:${name}:${at.slice(0, 'YYYY-MM-DDTHH'.length)}`;
      await storeDelivery(db, {
        key,
        deliveryId: key,
        lane: settingsLane(repoId),
        trigger: { kind: 'scheduled', repo, name, at },
      });
    },

    async restoreSchedules() {
      for (const schedule of await listSchedules(db)) await workflows.scheduleAutomation(schedule, schedule.cron);
    },
  };
}
