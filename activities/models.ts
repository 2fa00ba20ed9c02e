import type { ModelChoices } from '../src/domain/agent/model-settings.ts';
import { PullhandError } from '../src/domain/common/errors.ts';
import type { Settings } from '../src/domain/project/settings.ts';
import { codeSpan } from '../src/domain/text/defuse.ts';
import type { Model } from '../src/model/model.ts';

interface WithModels {
  models: ModelChoices<Model> | undefined;
}

/** Returns any of the worker's models, its fallback included. */
export function modelNamed({ models }: WithModels, name: string | undefined): Model | undefined {
  return models && [models.usual, ...models.others, models.fallback].find((model) => name && model?.name === name);
}

/** Returns the allowed model that the settings name for a stage, or for the run. A name may lack its provider. */
export function modelOf({ models }: WithModels, settings: Settings | null, stage = ''): Model {
  if (!models)
    throw new PullhandError(
      'ModelUnavailable',
      'This Pullhand runs without a model, so it can only `/verify` pull requests.',
      {
        next: 'Ask the operator to set `PULLHAND_MODEL`, then say RETRY.',
      },
    );
  const allowed = [models.usual, ...models.others];
  const wanted = settings?.models?.[stage] ?? settings?.model;
  if (!wanted) return models.usual;
  const chosen =
    allowed.find(({ name }) => name === wanted) ?? allowed.find(({ name }) => name.replace(/^.*?\//, '') === wanted);
  if (chosen) return chosen;
  const names = allowed.map(({ name }) => codeSpan(name)).join(', ');
  throw new PullhandError(
    'InvalidConfig',
    `\`model\`, \`models\` or \`--model\` names ${codeSpan(wanted)}, but the operator allows only ${names}.`,
  );
}

/** Returns each model that a run with these settings may call. */
export function modelsOf(deps: WithModels, settings: Settings): Model[] {
  return ['', ...Object.keys(settings.models ?? {})].map((stage) => modelOf(deps, settings, stage));
}
