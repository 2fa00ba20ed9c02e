import type { Settings } from '../project/settings.ts';
import type { RunOptions } from './options.ts';
import { NO_THREAD, type Run } from './run.ts';

interface ModeDefinition {
  /** The run holds its thread, and writes comments, branches and pull requests. Otherwise its result is a patch. */
  usesGitHub: boolean;
  /** The run reads and writes memories, and sees tags that are later than its commit. */
  sharesKnowledge: boolean;
  defaults?: Partial<Settings>;
  /** These hold whatever the repository's settings say. */
  settings: Partial<Settings>;
}

/** An `rl` run is part of an evaluation, so it is isolated: nobody is asked, and it leaves no trace outside. */
const MODES: Record<NonNullable<RunOptions['mode']>, ModeDefinition> = {
  live: { usesGitHub: true, sharesKnowledge: true, settings: {} },
  rl: {
    usesGitHub: false,
    sharesKnowledge: false,
    // A registry could serve a later release of the project, with the answer in it.
    defaults: { network: [] },
    settings: { plan_approval: false, sub_issues: false, mcp: [] },
  },
};

export const modeOf = ({ request }: { request: { options: Pick<RunOptions, 'mode'> } }): ModeDefinition =>
  MODES[request.options.mode ?? 'live'];

export const holdsThread = ({ request }: Pick<Run, 'request'>): boolean =>
  modeOf({ request }).usesGitHub && request.thread.number !== NO_THREAD;
