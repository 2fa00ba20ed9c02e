import {
  type EnvironmentKind,
  type EnvironmentSettings,
  MAX_ENVIRONMENTS,
  settingsProblem,
} from '../domain/execution/environments.ts';
import {
  addEnvironment,
  editEnvironment,
  historyOf,
  listEnvironments,
  removeEnvironment,
  runsThatNeed,
  type StoredEnvironment,
} from '../store/environments.ts';
import type { ENVIRONMENT_OPERATIONS } from './environment-operations.ts';
import { type ApiDependencies, ApiError, badField, type Handlers } from './routing.ts';

const unknown = (name: string): ApiError => new ApiError(404, 'NotFound', `No environment is named ${name}.`);
const conflict = (message: string): ApiError => new ApiError(409, 'Conflict', message);

function requireValidSettings(kind: EnvironmentKind, settings: EnvironmentSettings): void {
  const problem = settingsProblem(kind, settings);
  if (problem) throw badField(`settings/${problem[0]}`, problem[1]);
}

export function environmentHandlers({ db }: ApiDependencies): Pick<Handlers, keyof typeof ENVIRONMENT_OPERATIONS> {
  async function read(name: string): Promise<StoredEnvironment> {
    const [environment] = await listEnvironments(db, name);
    if (!environment) throw unknown(name);
    return environment;
  }

  return {
    listEnvironments: async () => ({ environments: await listEnvironments(db) }),

    async createEnvironment({ body: { name, kind, capacity = 1, description = '', settings = {} } }) {
      requireValidSettings(kind, settings);
      const outcome = await addEnvironment(db, { name, kind, capacity, description, settings });
      if (outcome === 'taken') throw conflict(`${name} is already registered. Edit it, or choose another name.`);
      if (outcome === 'full') throw conflict(`The limit is ${MAX_ENVIRONMENTS} environments. Remove one first.`);
      return read(name);
    },

    getEnvironment: async ({ params: { name } }) => ({
      ...(await read(name)),
      ...(await historyOf(db, name)),
      needed_by: await runsThatNeed(db, name),
    }),

    async editEnvironment({ params: { name }, body }) {
      if (body.settings) requireValidSettings((await read(name)).kind, body.settings);
      await editEnvironment(db, name, body);
      return read(name);
    },

    async deleteEnvironment({ params: { name } }) {
      const outcome = await removeEnvironment(db, name);
      if (outcome === 'unknown') throw unknown(name);
      if (outcome === 'leased')
        throw conflict(`A task has a lease on ${name}. Wait for its run to end, or cancel the run.`);
      return { accepted: true };
    },
  };
}
