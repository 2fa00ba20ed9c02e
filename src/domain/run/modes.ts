import type { Settings } from '../project/settings.ts';

export const MODE_NAMES = ['live', 'rl'] as const;
export type Mode = (typeof MODE_NAMES)[number];

export const DEFAULT_MODE: Mode = 'live';

interface ModeDefinition {
  /** The run holds its thread, and writes comments, branches and pull requests. Otherwise its result is a patch. */
  usesGitHub: boolean;
  /** The run reads and writes memories, and sees tags that are later than its commit. */
  sharesKnowledge: boolean;
  isForOperatorOnly?: true;
  defaults?: Partial<Settings>;
  /** These settings apply whatever the repository's file says. */
  overrides?: Partial<Settings>;
}

/** An `rl` run is part of an evaluation, so it is isolated: it asks nobody and writes nothing outside Pullhand. */
export const MODES: Record<Mode, ModeDefinition> = {
  live: { usesGitHub: true, sharesKnowledge: true },
  rl: {
    usesGitHub: false,
    sharesKnowledge: false,
    isForOperatorOnly: true,
    // A registry could serve a later release of the project, with the answer in it.
    defaults: { network: [] },
    overrides: { plan_approval: false, sub_issues: false, mcp: [] },
  },
};

export const modeOf = ({ origin }: { origin: { mode: Mode } }): ModeDefinition => MODES[origin.mode];
