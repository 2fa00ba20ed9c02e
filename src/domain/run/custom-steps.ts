import { closest } from 'fastest-levenshtein';
import { type Static, Type } from 'typebox';
import { PullhandError } from '../common/errors.ts';
import { changesFiles, type Pipeline, pipelinesWhere, STAGES, stageNamesOf } from '../pipelines/pipelines.ts';
import type { Settings } from '../project/settings.ts';
import { codeSpan } from '../text/defuse.ts';

export const MAX_CUSTOM_STEP_SECONDS = 1800;
export const MAX_METADATA_BYTES = 10_240;

export type CustomStep = Settings['steps'][number];

export const CUSTOM_STEP_ANSWER_SCHEMA = Type.Object({
  status: Type.Enum(['success', 'failed']),
  metadata: Type.Optional(Type.Unknown()),
  error: Type.Optional(Type.String()),
});

/** `output` is what a command printed, if it succeeded. */
export type CustomStepResult = { name: string; output?: string } & Static<typeof CUSTOM_STEP_ANSWER_SCHEMA>;

const isOptional = (name: string): boolean => Boolean(STAGES.get(name)?.isOptional);
const makesChange = (name: string): boolean => Boolean(STAGES.get(name)?.makesChange);

function impossible(problem: string): never {
  throw new PullhandError('InvalidStepSequence', `\`sequence\` ${problem}.`);
}

function requirePossible(sequence: string[], pipeline: Pipeline): void {
  const usual = stageNamesOf(pipeline);
  const missing = usual.find((name) => !sequence.includes(name) && !isOptional(name));
  if (missing) impossible(`is missing \`${missing}\`, which is required`);
  if (sequence[0] !== 'context' || sequence.at(-1) !== 'finalize')
    impossible('must begin with `context` and end with `finalize`');
  if (sequence.includes('review') && !sequence.includes('plan')) impossible('has `review`, but no `plan` to review');
  const written = sequence.filter((name) => usual.includes(name));
  const right = usual.filter((name) => written.includes(name));
  const at = written.findIndex((name, index) => name !== right[index]);
  if (at >= 0) impossible(`has \`${written[at]}\` before \`${right[at]}\`, but it must come after`);
}

/**
 * Returns the stages and custom steps of one run, in order. A `sequence` that was written for another pipeline is
 * ignored.
 */
export function sequenceOf(pipeline: Pipeline, steps: CustomStep[], sequence: string[] | undefined): string[] {
  const stepNames = steps.map(({ name }) => name);
  // Steps run only in pipelines that change files, so a stage that another pipeline gains takes no name from them.
  const taken = pipelinesWhere((_, name) => changesFiles(name)).flatMap(stageNamesOf);
  const known = [
    ...[...STAGES.keys()].filter((name) => taken.includes(name) || !stepNames.includes(name)),
    ...stepNames,
  ];
  const clash = known.find((name, index) => known.indexOf(name) !== index);
  if (clash)
    throw new PullhandError(
      'InvalidConfig',
      `\`steps\` has a step named \`${clash}\`, but another step or a stage already has that name.`,
    );
  for (const [index, name] of (sequence ?? []).entries()) {
    if (!known.includes(name))
      impossible(`names ${codeSpan(name)}, which is not a stage or step. The nearest is \`${closest(name, known)}\``);
    if (sequence?.indexOf(name) !== index) impossible(`has \`${name}\` twice`);
  }

  const usual = stageNamesOf(pipeline);
  if (!changesFiles(pipeline)) return usual;
  const changingStages = sequence?.filter(makesChange) ?? [];
  const isForAnother = changingStages.length > 0 && !changingStages.some((name) => usual.includes(name));
  if (sequence && !isForAnother) {
    const own = sequence.filter((name) => usual.includes(name) || stepNames.includes(name));
    requirePossible(own, pipeline);
    return own;
  }
  const inPhase = (phase: CustomStep['phase']): string[] =>
    steps.filter((step) => step.phase === phase).map(({ name }) => name);
  return usual.flatMap((name) => [
    ...(name === 'check' ? inPhase('post-agent') : []),
    name,
    ...(name === 'context' ? inPhase('pre-agent') : []),
    ...(name === 'publish' ? inPhase('post-publish') : []),
  ]);
}
