import { Type } from 'typebox';
import {
  ENVIRONMENT_KINDS,
  EnvironmentName,
  EnvironmentSettings,
  MAX_ENVIRONMENTS,
} from '../domain/execution/environments.ts';
import { LEASE_TRANSITIONS } from '../domain/execution/leases.ts';
import { statesOf } from '../domain/run/states.ts';
import { HISTORY_ROWS } from '../store/environments.ts';
import type { Operation } from './operation.ts';
import { Accepted, maybeText, orNull } from './schemas.ts';

const Kind = Type.Enum([...ENVIRONMENT_KINDS]);
const ROW = { id: Type.Integer(), created_at: Type.String() };
const EDITABLE = Type.Object({
  capacity: Type.Integer({
    minimum: 0,
    maximum: 1000,
    description: 'The maximum number of concurrent leases. With 0, tasks wait.',
  }),
  description: Type.String({ maxLength: 1000, description: 'What agents are told about it.' }),
  settings: EnvironmentSettings,
});

export const Environment = Type.Object({
  name: Type.String(),
  kind: Kind,
  ...EDITABLE.properties,
  in_use: Type.Integer({ description: 'Leases that are reserved or active.' }),
  created_at: Type.String(),
  updated_at: Type.String(),
});

export const EnvironmentDetail = Type.Object({
  ...Environment.properties,
  needed_by: Type.Array(Type.String(), { description: 'The unfinished runs whose plan names it.' }),
  images: Type.Array(Type.Object({ ...ROW, digest: Type.String(), kind: Kind, settings: EnvironmentSettings }), {
    description: 'The versions of its settings that leases have run.',
  }),
  leases: Type.Array(
    Type.Object({
      ...ROW,
      run_id: Type.String(),
      holder: Type.String({ description: 'The agent turn or the check round that holds the lease.' }),
      task: maybeText,
      attempt: orNull(Type.Integer()),
      epoch: Type.Integer(),
      state: Type.Enum(statesOf(LEASE_TRANSITIONS)),
      image_id: Type.Integer(),
      expires_at: maybeText,
    }),
  ),
  snapshots: Type.Array(
    Type.Object({ ...ROW, lease_id: Type.Integer(), epoch: Type.Integer(), address: maybeText, bytes: Type.Integer() }),
  ),
});

const ALL = '/v1/environments';
const ONE = { path: '/v1/environments/{name}', params: Type.Object({ name: EnvironmentName }) } as const;
const UNKNOWN = { 404: 'There is no such environment.' };

export const ENVIRONMENT_OPERATIONS = {
  listEnvironments: {
    method: 'get',
    path: ALL,
    access: 'operator',
    summary: 'List environments',
    statuses: { 200: 'All environments, sorted by name.' },
    result: Type.Object({ environments: Type.Array(Environment) }),
  },
  createEnvironment: {
    method: 'post',
    path: ALL,
    access: 'operator',
    summary: 'Register an environment',
    result: Environment,
    body: Type.Object(
      { name: EnvironmentName, kind: Kind, ...Type.Partial(EDITABLE).properties },
      { additionalProperties: false },
    ),
    statuses: { 201: 'The new environment.', 409: `The name is taken, or there are ${MAX_ENVIRONMENTS} already.` },
  },
  getEnvironment: {
    method: 'get',
    ...ONE,
    access: 'operator',
    summary: 'Read an environment, with its images, leases and snapshots',
    result: EnvironmentDetail,
    statuses: { 200: `The environment, and the newest ${HISTORY_ROWS} of each.`, ...UNKNOWN },
  },
  editEnvironment: {
    method: 'patch',
    ...ONE,
    access: 'operator',
    summary: 'Edit an environment',
    result: Environment,
    body: Type.Partial(EDITABLE, { additionalProperties: false }),
    statuses: { 200: 'The environment. `settings` is replaced entirely, and applies to new leases.', ...UNKNOWN },
  },
  deleteEnvironment: {
    method: 'delete',
    ...ONE,
    access: 'operator',
    summary: 'Remove an environment',
    result: Accepted,
    statuses: { 200: 'It is removed, with its history.', ...UNKNOWN, 409: 'A task has a lease on it.' },
  },
} as const satisfies Record<string, Operation>;
