import type { Step } from '../src/domain/agent/conversation.ts';
import { admissionActivities } from './admission.ts';
import { advance } from './agent/advance.ts';
import { inputActivity } from './agent/input.ts';
import { checkActivities } from './check/check.ts';
import { unnoticedActivity } from './check/unnoticed.ts';
import { contextActivities } from './context/gather.ts';
import { refreshActivity } from './context/refresh.ts';
import { customStepActivity } from './custom-steps.ts';
import type { Dependencies } from './dependencies.ts';
import { leasingActivities } from './environments/leasing.ts';
import { guarded } from './guard.ts';
import { housekeepingActivities } from './housekeeping.ts';
import { localActivities } from './local.ts';
import { publishingActivities } from './publishing/publish.ts';
import { strayActivities } from './publishing/strays.ts';
import { unfinishedActivity } from './publishing/unfinished.ts';
import { recipeActivities } from './recipe/choose.ts';
import { searchActivities } from './reproductions/search.ts';
import { postReviewActivity } from './review/post.ts';
import { reproduceActivity } from './review/reproduce.ts';
import { scheduleActivities } from './schedules.ts';
import { taskActivities } from './tasks.ts';
import { askActivity } from './thread/ask.ts';
import { phaseActivities } from './thread/phases.ts';
import { reportActivity } from './thread/report.ts';
import { statusActivity } from './thread/status.ts';
import type { Activities, Position } from './types.ts';

export function createActivities(deps: Dependencies): Activities {
  const activities = {
    ...localActivities(deps),
    ...contextActivities(deps),
    ...recipeActivities(deps),
    ...inputActivity(deps),
    advance: (step: Step & Position) => advance(deps, step),
    ...taskActivities(deps),
    ...leasingActivities(deps),
    ...checkActivities(deps),
    ...unnoticedActivity(deps),
    ...refreshActivity(deps),
    ...customStepActivity(deps),
    ...publishingActivities(deps),
    ...strayActivities(deps),
    ...unfinishedActivity(deps),
    ...reproduceActivity(deps),
    ...postReviewActivity(deps),
    ...searchActivities(deps),
    ...askActivity(deps),
    ...statusActivity(deps),
    ...phaseActivities(deps),
    ...reportActivity(deps),
    ...admissionActivities(deps),
    ...housekeepingActivities(deps),
    ...scheduleActivities(deps),
  };
  return guarded(activities, deps);
}
