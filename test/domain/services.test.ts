import { expect, test } from 'vitest';
import { describeService, serviceEnv } from '../../src/domain/recipe/services.ts';

test.for([
  [{ kind: 'postgres' }, 'postgres on localhost:5432, user postgres, no password, database postgres'],
  [{ kind: 'postgres', user: 'x', password: 'y' }, 'postgres on localhost:5432, user x, password y, database x'],
  [{ kind: 'valkey', port: 6380, password: '' }, 'valkey on localhost:6380, no password'],
  [{ kind: 'mysql', database: 'a\nb' }, 'mysql on 127.0.0.1:3306, user root, no password, database a b'],
])('%j is described in one line', ([service, line]) => {
  expect(describeService(service)).toBe(line);
});

test('of two services of one kind, only the first sets variables', () => {
  const services = [
    { kind: 'postgres' },
    { kind: 'postgres', port: 5433, password: 'other' },
    { kind: 'redis', password: 'a@b' },
  ];
  expect(serviceEnv(services)).toEqual({
    ...{ PGHOST: 'localhost', PGPORT: '5432', PGUSER: 'postgres', PGDATABASE: 'postgres' },
    REDIS_URL: 'redis://:a%40b@localhost:6379',
  });
});
