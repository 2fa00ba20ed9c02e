import { Type } from 'typebox';
import type { Operation } from './operation.ts';
import { Accepted, orNull } from './schemas.ts';

export const SESSION_OPERATIONS = {
  getSession: {
    method: 'get',
    path: '/v1/session',
    access: 'signed_in',
    summary: 'Identify the caller',
    result: Type.Object({
      login: orNull(Type.String({ description: 'The GitHub login of the caller, or null for the operator.' })),
      is_operator: Type.Boolean(),
    }),
    statuses: { 200: 'The caller.' },
  },
  signIn: {
    method: 'post',
    path: '/v1/session',
    access: 'operator',
    summary: "Exchange the token for a browser's cookie",
    result: Accepted,
    statuses: { 201: 'The cookie is set.', 403: 'The request came from another origin.' },
  },
  signOut: {
    method: 'delete',
    path: '/v1/session',
    access: 'signed_in',
    summary: "End the cookie's session",
    result: Accepted,
    statuses: { 200: 'The session has ended.', 403: 'The request came from another origin.' },
  },
} as const satisfies Record<string, Operation>;
