import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readAddresses, readServerConfig, readWorkerConfig } from '../../src/config/roles.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { connect } from '../../src/roles/connections.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { pullhand } from '../support/processes.ts';
import { scratchFolder } from '../support/shared.ts';
import { startStandIns } from '../support/stack.ts';

const lifetime = new Lifetime();
const { settings } = await startStandIns(lifetime);
afterAll(() => lifetime.close());

async function startUp(changes) {
  const env = new Env({ ...settings, ...changes });
  readAddresses(env);
  readWorkerConfig(env);
  return connect(env, readServerConfig(env).github, SILENT, lifetime);
}

describe('a missing or wrong setting is named in one line', () => {
  test.for([
    ['APP_ID', ''],
    ['APP_ID', 'my-app'],
    ['APP_ID', '1'],
    ['PRIVATE_KEY', ''],
    ['PRIVATE_KEY', 'not-a-key'],
    ['WEBHOOK_SECRET', ' '],
    ['GHE_HOST', 'https://github.example'],
    ['PORT', '70000'],
    ['DATABASE_URL', ''],
    ['DATABASE_URL', settings.DATABASE_URL.replace(/:\w+@/, ':wrong-password@')],
    ['VALKEY_URL', settings.VALKEY_URL.replace(/:\w+@/, ':wrong-password@')],
    ['TEMPORAL_ADDRESS', 'http://temporal.example'],
    ['TEMPORAL_NAMESPACE', 'absent'],
    ['PULLHAND_MODEL', 'gpt-5'],
    ['PULLHAND_MODEL_URL', 'localhost:11434'],
    ['PULLHAND_MODEL_PRICE', '3'],
    ['PULLHAND_SETUP_HOSTS', 'a b'],
    ['PULLHAND_MAX_RUNS', '0'],
    ['PULLHAND_ALLOWED_OWNERS', ','],
    ['PULLHAND_MAX_BUDGET_USD', 'lots'],
    ['PULLHAND_TIMEOUT', '8'],
    ['PULLHAND_MCP_CONFIG', 'package.json'],
    ['PULLHAND_PERSONA_APPS', 'nobody:1:key.pem'],
    ['PULLHAND_DATA_DIR', '/dev/null/data'],
  ])('%s, case %#', async ([name, value]) => {
    const error = await startUp({ [name]: value }).catch((reason) => reason);
    expect(error).toMatchObject({
      name: 'StartupError',
      message: expect.stringMatching(new RegExp(`^.*\\b${name}\\b.*$`)),
    });
    expect(error.message).not.toContain('wrong-password');
  });

  test('the command prints only that line', async () => {
    expect(await pullhand(['server'], { ...settings, WEBHOOK_SECRET: '' }).done).toMatchObject({
      exitCode: 1,
      all: expect.stringMatching(/^pullhand: WEBHOOK_SECRET is not set[^\n]*$/),
    });
  });
});

test('settings and keys are read from UTF-16 files with CRLF', () => {
  const folder = scratchFolder();
  const windows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  writeFileSync(join(folder, 'key.pem'), windows(settings.PRIVATE_KEY));
  writeFileSync(
    join(folder, '.env'),
    windows(
      `APP_ID=7\n\n# The key\nPRIVATE_KEY_PATH="${folder}/key.pem"\nWEBHOOK_SECRET=s\nPULLHAND_DATA_DIR=${folder}\n`,
    ),
  );
  const read = () => readServerConfig(Env.load(join(folder, '.env')));
  expect(read().github.main).toEqual({
    appId: 7,
    privateKey: readServerConfig(new Env(settings)).github.main.privateKey,
  });
  expect(read().apiToken).toBe(readFileSync(join(folder, 'api-token'), 'utf8').trim());
});

test('a folder named .env is ignored, and registration does not start if the key could not be saved', async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, '.env'));
  expect(await pullhand(['start'], {}, { cwd }).done).toMatchObject({
    exitCode: 1,
    all: expect.stringMatching(/^pullhand: No App credentials are set, and new ones could not be saved[^\n]*$/),
  });
  symlinkSync('loop', join(cwd, 'loop'));
  expect(() => Env.load(join(cwd, 'loop'))).toThrow(/loop cannot be read/);
});
