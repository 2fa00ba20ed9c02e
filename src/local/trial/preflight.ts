import type { Env } from '../../config/env.ts';
import { readModelSettings } from '../../config/model.ts';
import { StartupError } from '../../domain/common/errors.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';

/** The smallest value that `PULLHAND_MODEL_CONTEXT` accepts. */
const LEAST_WINDOW = 8000;

/**
 * Tries the model before anything is set up, since a run would wait hours for one that is down. Returns the settings,
 * with the window that the model's server names.
 */
export async function withCheckedModel(
  env: Env,
  lifetime: Lifetime,
  progress: Progress,
  settings = readModelSettings(env),
): Promise<Env> {
  const name = `${settings.provider}/${settings.id}`;
  const { checkModel, explainFailure } = await import('../../roles/model-check.ts');
  const stopped = new AbortController();
  void lifetime.ended.then(() => stopped.abort(new Error('The check was stopped.')));
  const { fault, warnings, serverWindow } = await progress(`Trying ${name}`, () =>
    checkModel(settings, stopped.signal),
  ).catch((cause: unknown) => {
    throw new StartupError(`${name} cannot be used. ${explainFailure(cause)}`, { cause });
  });
  const isTooSmall = serverWindow !== undefined && serverWindow < LEAST_WINDOW;
  if (fault || isTooSmall)
    throw new StartupError(
      `${name} cannot be used. ${fault ?? `Its window is ${serverWindow} tokens. ${warnings.join(' ')}`}`,
    );
  for (const warning of warnings) console.error(`${name}: ${warning}`);
  const isSmaller = serverWindow !== undefined && serverWindow < (settings.window ?? Infinity);
  return isSmaller ? env.with({ PULLHAND_MODEL_CONTEXT: String(serverWindow) }) : env;
}
