import { makeRequest } from '../../src/domain/run/request.ts';

/** A writer's request on an issue, for tests that only need some run in the database. */
export const requestOn = (thread, text = '', requester = 'a') =>
  makeRequest({ cause: 'mention', requester, thread, input: { text } });
