// Lessons: what a writer's correction teaches about some of the repository's files.
import picomatch from 'picomatch';
import { isAutomatic, isRepair } from '../run/request.ts';
import type { Input, RunRequest } from '../run/run.ts';
import { oneLine } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';

export interface Lesson {
  text: string;
  /** Files, folders or globs. With none, it is about the whole repository. */
  paths: string[];
  /** The comment that taught it. */
  link: string;
}

export interface GivenLesson extends Lesson {
  id: number;
  /** The pull request that the run is on already touches its paths. */
  isReached: boolean;
}

const LIMITS = { perRun: 5, paths: 10, characters: 500 };
/** Two texts are about the same thing if they share this much of their words. */
const SAME = 0.6;
/** A writer must have used this much of a lesson's words. */
const TAUGHT = 1 / 3;

/** Any two texts may share these words. */
const COMMON =
  /^(the|and|for|with|that|this|from|are|its|you|your|all|any|each|every|always|never|not|don|must|should|please)$/;
const NEGATION = /\b(never|not|no|cannot|avoid|stop|dont)\b|n['’]t\b/i;

/** Drops short and common words, and the endings of long ones, so that "ends" and "ending" count as one. */
const stemsOf = (text: string): Set<string> =>
  new Set(
    text
      .toLowerCase()
      .match(/[\p{L}\p{N}_]{3,}/gu)
      ?.filter((word) => !COMMON.test(word))
      .map((word) => word.replace(/(?<=...)(ing|ed|s)$/, '')),
  );

/** Returns the share of the words of `text` that `other` has too. */
function overlap(text: string, other: string): number {
  const [own, theirs] = [stemsOf(text), stemsOf(other)];
  return [...own].filter((word) => theirs.has(word)).length / Math.max(1, own.size);
}

export function compareLessons(one: string, other: string): 'same' | 'opposite' | 'unrelated' {
  if (one !== other && Math.min(overlap(one, other), overlap(other, one)) < SAME) return 'unrelated';
  return NEGATION.test(one) === NEGATION.test(other) ? 'same' : 'opposite';
}

const cleanPath = (path: string): string => oneLine(path, 200).replace(/^(\/workspace|\.)?(\/|$)|\/+$/g, '');

/** Returns a test for whether a file is among a lesson's paths. */
export function coveredBy({ paths }: Pick<Lesson, 'paths'>): (file: string) => boolean {
  // Only stars are special, since folders are named like `[id]` and `(group)`.
  const globs = paths
    .filter((path) => path.includes('*'))
    .map((path) => picomatch(path.replace(/[^\w*/.-]/g, '\\$&'), { dot: true, basename: !path.includes('/') }));
  return (file) =>
    !paths.length || paths.some((path) => `${file}/`.startsWith(`${path}/`)) || globs.some((matches) => matches(file));
}

/** Returns the words of a command, a diff or a brief that may be paths, from the repository's root. */
export const pathsIn = (text: string): string[] =>
  [...new Set(text.split(/\\n|[\s"'`,:;=<>|&]+/))].flatMap((word) => {
    const path = word.replace(/^(\/workspace|\.)\/|[.)\\]+$/g, '');
    return path && path.length < 300 ? [path, path.replace(/^[ab]\//, '')] : [];
  });

const withoutQuotes = (text: string): string => text.replace(/^ *>.*/gm, '');

interface Remark {
  text: string;
  isTrusted: boolean;
  anchor?: string;
}

interface Source {
  run: RunRequest;
  context: { opening: Remark; remarks: Remark[]; linked: Remark[] };
  inputs: Input[];
  /** The pull request's page. */
  address: string;
}

/** Returns those of a builder's lessons that come from a writer's words, each with a link to the nearest comment. */
export function lessonsOf(proposed: Omit<Lesson, 'link'>[], { run, context, inputs, address }: Source): Lesson[] {
  const isAsked = !isRepair(run) && !isAutomatic(run);
  const said = [...(isAsked ? [{ author: run.origin.requester, text: run.input.text }] : []), ...inputs];
  const byWriters = said.filter(({ author }) => !author.endsWith('[bot]'));
  if (!byWriters.length) return [];
  const remarks: Remark[] = [
    ...context.remarks.toReversed(),
    ...byWriters.map(({ text }) => ({ text, isTrusted: true })),
    // A description or a linked issue corrects nothing, but a stranger's may be where the words came from.
    ...[context.opening, ...context.linked].filter(({ isTrusted }) => !isTrusted),
  ].map((remark) => (remark.isTrusted ? { ...remark, text: withoutQuotes(remark.text) } : remark));
  const distinct = [...new Map(proposed.map((lesson) => [lesson.text, lesson])).values()];
  return distinct.slice(0, LIMITS.perRun).flatMap((lesson) => {
    const text = oneLine(withoutInvisibles(lesson.text), LIMITS.characters);
    const ranked = remarks
      .map((remark) => ({ ...remark, share: overlap(text, remark.text) }))
      .sort((one, other) => other.share - one.share || Number(other.isTrusted) - Number(one.isTrusted));
    const [nearest] = ranked;
    if (!nearest?.isTrusted || nearest.share < TAUGHT) return [];
    const paths = [...new Set(lesson.paths.map(cleanPath))].slice(0, LIMITS.paths);
    const anchor = ranked.find(({ isTrusted, anchor }) => isTrusted && anchor)?.anchor ?? '';
    return { text, paths: paths.includes('') ? [] : paths, link: `${address}${anchor}` };
  });
}
