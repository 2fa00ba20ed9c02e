import { shownDiff } from '../git/shown-diff.ts';
import type { RunContext, ShownDiff } from '../run/artifacts.ts';
import { clipMiddle } from '../text/clip.ts';
import { BYTES_PER_TOKEN, CONTEXT_TOKENS, estimateTokens } from './tokens.ts';

/** Tokens set aside for prompts, tools, the plan, and the tags around each item. */
const OVERHEAD = { fixed: 4000, perItem: 15 };
const IMAGE_TOKENS = 1600;
const MIN_USEFUL_TOKENS = 100;

export interface Fitted {
  context: RunContext;
  tokens: number;
  isTruncated: boolean;
}

/** The gathered context may take half of the model's window. The other half is left for the agent's work. */
export const contextBudget = (window: number | undefined): number =>
  Math.min(CONTEXT_TOKENS, Math.floor((window ?? Infinity) / 2));

/**
 * Cuts a context down to `budget` tokens. In order of importance, each section may take a share of what is left.
 * Comments take the rest, newest first. `request` is never cut.
 */
export function fitContext(whole: RunContext, request: string, budget: number): Fitted {
  let room = budget - Math.min(OVERHEAD.fixed, budget / 2) - estimateTokens(request);
  let isTruncated = whole.droppedRemarks > 0;

  /** Keeps items until their share is used. One that does not fit is clipped, if enough of it would be left. */
  function take<Item>(
    items: Item[],
    share: number,
    textOf: (item: Item) => string | undefined,
    withText: (item: Item, text: string) => Item,
    fixedTokensOf: (item: Item) => number = () => 0,
  ): Item[] {
    let allowed = room * share;
    const kept: Item[] = [];
    for (const item of items) {
      let text = textOf(item);
      const fixed = OVERHEAD.perItem + fixedTokensOf(item);
      const costOf = (): number => fixed + (text === undefined ? IMAGE_TOKENS : estimateTokens(text));
      const fits = costOf() <= allowed;
      while (text && allowed >= MIN_USEFUL_TOKENS + fixedTokensOf(item) && costOf() > allowed)
        text = clipMiddle(text, Math.floor((text.length * allowed * 0.9) / costOf()));
      const cost = costOf();
      if (cost <= allowed) {
        kept.push(text === undefined ? item : withText(item, text));
        allowed -= cost;
        room -= cost;
      }
      isTruncated ||= !fits;
      if (!fits) break;
    }
    return kept;
  }
  const texts = (items: string[], share: number): string[] =>
    take(
      items,
      share,
      (text) => text,
      (_, text) => text,
    );
  const records = <Item extends object>(items: Item[], share: number): Item[] =>
    take(
      items,
      share,
      (item) => ('text' in item ? String(item.text) : undefined),
      (item, text) => ({ ...item, text }),
      (item) => ('code' in item && item.code ? estimateTokens(String(item.code)) : 0),
    );

  function fitDiff({ text, omitted }: ShownDiff): ShownDiff {
    const fitted = shownDiff(text, Math.max(0, room * 0.3 * BYTES_PER_TOKEN));
    const diff = { text: fitted.text, omitted: [...fitted.omitted, ...omitted] };
    room -= estimateTokens(diff.text + diff.omitted.join(', '));
    isTruncated ||= diff.omitted.length > 0;
    return diff;
  }

  const [opening = { ...whole.opening, text: '' }] = records([whole.opening], 0.5);
  const failedJobs = take(
    whole.failedJobs,
    0.4,
    ({ details }) => details,
    (job, details) => ({ ...job, details }),
  );
  const pull = whole.pull && { ...whole.pull, diff: fitDiff(whole.pull.diff) };
  const rules = records(whole.rules, 0.3);
  const reviewRules = records(whole.reviewRules ?? [], 0.2);
  const skills = texts(whole.skills ?? [], 0.1);
  const [pullTemplate] = texts(whole.pullTemplate ? [whole.pullTemplate] : [], 0.1);
  const otherTemplates = texts(whole.otherTemplates ?? [], 0.1);
  const history = texts(whole.history, 0.25);
  const memories = texts(whole.memories, 0.1);
  const attachments = records(whole.attachments, 0.4);
  const linked = records(whole.linked, 0.25);
  const remarks = records(whole.remarks.toReversed(), 1).reverse();
  const droppedRemarks = whole.droppedRemarks + whole.remarks.length - remarks.length;
  const context = {
    opening,
    failedJobs,
    rules,
    ...(reviewRules.length > 0 && { reviewRules }),
    ...(skills.length > 0 && { skills }),
    pullTemplate,
    ...(otherTemplates.length > 0 && { otherTemplates }),
    ...(pull && { pull }),
    history,
    memories,
    attachments,
    linked,
    remarks,
    droppedRemarks,
  };
  return { context, tokens: Math.ceil(budget - room), isTruncated };
}
