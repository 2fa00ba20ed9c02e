// Chooses a rehearsal's models, and estimates what they will cost.
import type { Env } from '../../config/env.ts';
import { readModelChoices } from '../../config/model.ts';
import type { Usage } from '../../domain/agent/conversation.ts';
import { type ModelSettings, PROVIDER_NAMES } from '../../domain/agent/model-settings.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { formatDollars } from '../../domain/common/money.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { createModel } from '../../model/model.ts';
import { priceOf } from '../../model/price.ts';
import type { Opened } from './variants.ts';

/** An assumed short and long run, of 15 and 80 calls. They stand in until a model has runs of its own here. */
const ASSUMED: Usage[] = [
  { input: 225_000, cacheRead: 190_000, cacheWrite: 30_000, output: 6000 },
  { input: 4_000_000, cacheRead: 3_700_000, cacheWrite: 250_000, output: 50_000 },
];
const ENOUGH_RUNS = 3;

export interface Chosen {
  /** The settings that allow these models, and no fallback, which would mix two models' work. */
  env: Env;
  /** It writes the statements. */
  usual: ModelSettings;
  models: Map<string, ModelSettings>;
}

const nameOf = ({ provider, id }: ModelSettings): string => `${provider}/${id}`;

export async function chooseModels(given: Env, written: string[], hasBudget: boolean): Promise<Chosen> {
  const names = written
    .flatMap((each) => each.split(','))
    .map((name) => name.trim().replace(/^[^/]*/, (provider) => provider.toLowerCase()));
  const wrong = names.find((name) => !PROVIDER_NAMES.some((provider) => name.startsWith(`${provider}/`)));
  if (wrong !== undefined)
    throw new StartupError(
      `--model ${oneLine(wrong, 100)} must be PROVIDER/ID, with one of ${PROVIDER_NAMES.join(', ')}.`,
    );
  const first = given.text('PULLHAND_MODEL') ?? names[0];
  if (!first) throw new StartupError('Name a model with --model PROVIDER/ID or PULLHAND_MODEL, or add --tasks-only.');
  const env = given.with({
    PULLHAND_MODEL: first,
    PULLHAND_MODEL_FALLBACK: undefined,
    PULLHAND_ALLOWED_MODELS: names.join() || undefined,
  });
  const { usual, others } = readModelChoices(env);
  const chosen = others.length ? others.map((other) => (nameOf(other) === nameOf(usual) ? usual : other)) : [usual];
  for (const settings of hasBudget ? [usual, ...chosen] : [])
    if (!(await createModel(settings)).hasPrice)
      throw new StartupError(
        `The price of ${nameOf(settings)} is unknown, so --budget cannot be kept. Make it PULLHAND_MODEL and set PULLHAND_MODEL_PRICE, or leave --budget out.`,
      );
  return { env, usual, models: new Map(chosen.map((settings) => [nameOf(settings), settings])) };
}

/** Returns a line that says what a variant's remaining runs will cost. */
export function estimate({ results }: Opened, settings: ModelSettings, runs: number): string {
  const known = [...results.outcomes.values()].flatMap(({ cost_usd }) => cost_usd ?? []);
  const counted = `${runs} ${runs === 1 ? 'run' : 'runs'}`;
  if (known.length >= ENOUGH_RUNS) {
    const mean = known.reduce((sum, cost) => sum + cost) / known.length;
    return `about ${formatDollars(mean * runs)} for ${counted}, going by its ${known.length} earlier ones`;
  }
  const costs = ASSUMED.flatMap((usage) => priceOf(settings, usage) ?? []);
  if (!costs.length) return `${counted}, at an unknown price`;
  return `${costs.map((cost) => formatDollars(cost * runs)).join(' to ')} for ${counted}, if each takes 15 to 80 calls`;
}
