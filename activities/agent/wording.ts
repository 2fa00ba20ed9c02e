import type { Plan } from '../../src/domain/agent/results.ts';
import type { FailedJob } from '../../src/domain/run/artifacts.ts';
import { chosenOption, withOptions } from '../../src/domain/run/question-options.ts';
import type { Input } from '../../src/domain/run/run.ts';
import { withoutInvisibles } from '../../src/domain/text/visible.ts';
import type { SpecPack } from '../../src/spec/pack.ts';

/** Escapes text that goes between the prompt's tags, so that it cannot close them or open a more trusted one. */
export const quoted = (text: string): string =>
  text.replace(/<(?=\s*\/?\s*(?:untrusted|writer|pullhand|rules|job)\b)/gi, '&lt;');

export const untrusted = (text: string): string => `<untrusted>\n${quoted(withoutInvisibles(text))}\n</untrusted>`;

export const describeJob = ({ name, details }: FailedJob): string => quoted(`Job: ${name}\n\n${details}`);

export function describePlan({ summary, tasks }: Plan): string {
  const describe = ({ title, instructions, environment }: Plan['tasks'][number], index: number): string =>
    `**${index + 1}. ${title}**${environment ? `, with the environment ${environment}` : ''}\n\n${instructions}`;
  return quoted([summary, ...tasks.map(describe)].join('\n\n'));
}

/** Formats a person's message. `isOwnQuestion` omits the question, which the agent that asked it has just above. */
export function describeInput(spec: SpecPack, { kind, author, text, question }: Input, isOwnQuestion = false): string {
  const asked = question?.kind === 'plan' ? 'Shall the plan be built as it stands?' : question && withOptions(question);
  return spec.message('writer', {
    question: asked && !isOwnQuestion && question?.kind !== 'protection' ? quoted(asked) : null,
    isSteering: kind === 'steering',
    author,
    text: quoted(text) || '(Only the mention: go ahead.)',
    option: chosenOption({ text, question }) ?? null,
  });
}

/** The variables that a prompt or persona may use. Each is constant within a run, so the prompt stays cacheable. */
export const PROMPT_VARIABLES = ['repo', 'base', 'setup', 'check'] as const;
