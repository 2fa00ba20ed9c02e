import { findArtifact } from '../src/store/artifacts.ts';
import { beginAttempt, failAttempt, mergedTreeOf } from '../src/store/attempts.ts';
import { beginEnding, endRun } from '../src/store/endings.ts';
import { inputsOf } from '../src/store/inputs.ts';
import { noteWorker, outageTimeIn } from '../src/store/outages.ts';
import { movePart } from '../src/store/progress.ts';
import { closeQuestions } from '../src/store/questions.ts';
import { moveRun } from '../src/store/runs.ts';
import { unseenUpdates } from './agent/updates.ts';
import type { Dependencies } from './dependencies.ts';
import type { LocalActivities } from './types.ts';

export function localActivities({
  db,
  conversations,
  log,
}: Dependencies): Omit<LocalActivities, 'input' | 'servicesForCheck'> {
  return {
    moveRun: async ({ runId, status }) => void (await moveRun(db, runId, status)),
    moveStage: ({ runId, stage, status }) => movePart(db, 'stage', runId, stage, status),
    moveTask: ({ runId, task, status }) => movePart(db, 'task', runId, task, status),
    failAttempt: ({ outcome, ...attempt }) => failAttempt(db, attempt, outcome),
    mergedTree: ({ runId }) => mergedTreeOf(db, runId),
    async hasUnheardWords({ runId }) {
      if ((await inputsOf(db, runId)).some(({ kind, isRead }) => kind === 'steering' && !isRead)) return true;
      if (!(await findArtifact(db, runId, 'update'))) return false;
      const updates = await unseenUpdates(db, runId, await conversations.load({ runId, conversation: 'build' }));
      return updates.some(({ kind }) => kind === 'job');
    },

    async outageTime({ runId, spans }) {
      // Record that this worker is alive first, since it may have only just resumed after a gap.
      await noteWorker(db);
      return outageTimeIn(db, runId, spans);
    },

    async beginAttempt(dispatch) {
      const { epoch, files } = await beginAttempt(db, dispatch);
      return { epoch, files };
    },

    async settleQuestion({ runId, question }) {
      await closeQuestions(db, runId, question);
      const last = (await inputsOf(db, runId)).findLast(({ questionId }) => questionId === question);
      if (!last) return 'silence';
      return last.kind === 'approval' ? 'approval' : 'answer';
    },

    beginEnding: ({ runId, ending }) => beginEnding(db, runId, ending),

    async endRun({ runId, ending }) {
      await endRun(db, runId, ending);
      log.info({ runId, status: ending.status, code: ending.failure?.code }, 'A run ended');
    },
  };
}
