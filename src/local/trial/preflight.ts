import type { Env } from '../../config/env.ts';
import { readModelSettings } from '../../config/model.ts';
import type { ModelSettings } from '../../domain/agent/model-settings.ts';
import { StartupError } from '../../domain/common/errors.ts';
import type { ModelReport } from '../../roles/model-check.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';

/** The smallest value that `PULLHAND_MODEL_CONTEXT` accepts. */
const LEAST_WINDOW = 8000;

/** Tries the model before anything is set up, since a run would wait hours for one that is down. */
export async function requireUsableModel(
  settings: ModelSettings,
  lifetime: Lifetime,
  progress: Progress,
  asksWindow = false,
): Promise<ModelReport> {
  const name = `${settings.provider}/${settings.id}`;
  const { checkModel, explainFailure } = await import('../../roles/model-check.ts');
  const stopped = new AbortController();
  void lifetime.ended.then(() => stopped.abort(new Error('The check was stopped.')));
  const report = await progress(`Trying ${name}`, () => checkModel(settings, stopped.signal, asksWindow)).catch(
    (cause: unknown) => {
      throw new StartupError(`${name} cannot be used. ${explainFailure(cause)}`, { cause });
    },
  );
  const { fault, warnings, serverWindow } = report;
  const isTooSmall = serverWindow !== undefined && serverWindow < LEAST_WINDOW;
  if (fault || isTooSmall)
    throw new StartupError(
      `${name} cannot be used. ${fault ?? `Its window is ${serverWindow} tokens. ${warnings.join(' ')}`}`,
    );
  for (const warning of warnings) console.error(`${name}: ${warning}`);
  return report;
}

/** Tries the model, and returns the settings with the window that its server names. */
export async function withCheckedModel(env: Env, lifetime: Lifetime, progress: Progress): Promise<Env> {
  const settings = readModelSettings(env);
  const { serverWindow } = await requireUsableModel(settings, lifetime, progress, true);
  const isSmaller = serverWindow !== undefined && serverWindow < (settings.window ?? Infinity);
  return isSmaller ? env.with({ PULLHAND_MODEL_CONTEXT: String(serverWindow) }) : env;
}
