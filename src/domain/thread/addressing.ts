import type { Question } from '../run/run.ts';

export interface AskedQuestion {
  id: number;
  content: Pick<Question, 'task' | 'persona'>;
}

/** What a writer puts before a colon, to say which question they answer. */
export const addressOf = ({ task, persona }: AskedQuestion['content']): string => task ?? persona;

export type Routing =
  | { kind: 'answers'; answers: { question: number; text: string }[] }
  /** The message is for a task that has no open question. */
  | { kind: 'steering' }
  | { kind: 'unclear' };

const ADDRESSED =
  /^[ \t]*(?:[-*][ \t]+)?[*_`]{0,3}(?:task[ \t]+)?[*`]{0,3}([\w.-]{1,64})[*`]{0,3}[ \t]?[:：](?:[*`]{1,3}(?=\s))?(?!\/\/)/i;

/**
 * Finds the questions that a writer's message answers. A line that opens with `NAME:` begins the answer to that one.
 */
export function routeAnswer(message: string, open: AskedQuestion[], taskIds: string[]): Routing {
  const known = new Set([...taskIds, ...open.map(({ content }) => addressOf(content))].map((id) => id.toLowerCase()));
  const preamble: string[] = [];
  const sections = new Map<string, string[]>();
  let current = preamble;
  let isInCode = false;
  for (const line of message.split('\n')) {
    if (/^\s*(```|~~~)/.test(line)) isInCode = !isInCode;
    const [opening = '', written = ''] = (!isInCode && line.match(ADDRESSED)) || [];
    const name = written.toLowerCase();
    if (known.has(name)) {
      current = sections.get(name) ?? [];
      sections.set(name, current);
    }
    current.push(known.has(name) ? line.slice(opening.length).trimStart() : line);
  }

  const textOf = (lines: string[]): string => lines.join('\n').trim();
  const answers = open.flatMap(({ id, content }) => {
    const lines = sections.get(addressOf(content).toLowerCase());
    return lines ? { question: id, text: textOf([...preamble, ...lines]) } : [];
  });
  // If part of the message is for a task that has not asked, each answer gets all of it. That part would otherwise
  // reach nobody.
  if (answers.length)
    return {
      kind: 'answers',
      answers: answers.map((each) => (sections.size > answers.length ? { ...each, text: message } : each)),
    };
  const [only, another] = open;
  // Outside a task, a line may open with a task's name and still be the answer, as in a remark on a plan.
  const isForAnother = sections.size > 0 && !textOf(preamble) && open.every(({ content }) => content.task);
  if (!only || isForAnother) return { kind: 'steering' };
  return another ? { kind: 'unclear' } : { kind: 'answers', answers: [{ question: only.id, text: message }] };
}
