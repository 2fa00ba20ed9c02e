import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { execa } from 'execa';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { parseEnvFile } from '../../src/config/env-file.ts';
import { VARIABLE_NAMES, VARIABLES } from '../../src/config/variables.ts';
import { pullhand } from '../support/processes.ts';
import { scratchFolder, unusedPort } from '../support/shared.ts';

afterEach(() => vi.unstubAllEnvs());

const valuesOf = (text) =>
  Object.fromEntries(parseEnvFile(text, '.env').settings.map(({ name, value }) => [name, value]));

function load(content) {
  for (const name of Object.keys(process.env).filter(
    (each) => /^PULLHAND_/.test(each) || VARIABLE_NAMES.includes(each),
  ))
    vi.stubEnv(name, '');
  vi.stubEnv('HOME', '/home/ada');
  const file = join(scratchFolder(), '.env');
  writeFileSync(file, content);
  const env = Env.load(file);
  return { ...env.values, warnings: env.warnings.map((warning) => warning.replace(`${file}, `, '')) };
}

test('no setting is lost among blank lines and comments, however they are indented', () => {
  const gap = fc.constantFrom('', ' ', '\t ');
  const filler = fc.array(fc.constantFrom('', '   ', '\t', '# a', "  # it's A=1", '\t#"'), { maxLength: 3 });
  const written = fc.oneof(
    fc.stringMatching(/^([\w/:=,$~-][\w/:=,$~ -]{0,10}\w)?$/).map((value) => [value, value]),
    fc.stringMatching(/^[\w #='\n]{0,20}$/).map((value) => [`"${value}"`, value]),
    fc.stringMatching(/^[\w #="\\\n]{0,20}\w$/).map((value) => [`'${value}'`, value]),
  );
  const setting = fc.tuple(filler, gap, fc.constantFrom('', 'export '), gap, written, fc.constantFrom('', ' # why'));
  fc.assert(
    fc.property(fc.array(setting, { maxLength: 6 }), (settings) => {
      const text = settings
        .flatMap(([before, indent, word, space, [value], comment], index) => [
          ...before,
          `${indent}${word}N${index}${space}=${space}${value}${comment}`,
        ])
        .join('\n');
      expect(parseEnvFile(text, '.env').warnings).toEqual([]);
      expect(valuesOf(text)).toEqual(Object.fromEntries(settings.map((each, index) => [`N${index}`, each[4][1]])));
    }),
  );
});

test('no line is skipped silently: it is a setting, a comment or an error', () => {
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^([AB]=)?[AB =#:\\.-]{0,8}$/), { maxLength: 4 }), (rows) => {
      const read = () => parseEnvFile(`${rows.join('\n')}\n`, '.env').settings;
      const meaningful = rows.filter((row) => !/^\s*(#|$)/.test(row));
      if (meaningful.every((row) => /^ *[\w.-]+( *=|:( |$))/.test(row))) expect(read()).toHaveLength(meaningful.length);
      else expect(read).toThrow(/^\.env, line \d: expected NAME=VALUE/);
    }),
  );
});

test("files that release 0.1.0 read with Node's parser give the same values", () => {
  const text = [
    'APP_ID="7"',
    'PRIVATE_KEY="-----BEGIN RSA PRIVATE KEY-----\nMIIEow\nAB==\n-----END RSA PRIVATE KEY-----\n"',
    String.raw`TEMPORAL_TLS_CLIENT_KEY_DATA="-----BEGIN KEY-----\nMII\n-----END KEY-----"`,
    String.raw`WEBHOOK_SECRET="a\rb$c#d"`,
    'export PULLHAND_MODEL=openai/gpt # the usual one',
    'DATABASE_URL=postgres://u:p@h/d?sslmode=require',
    'PULLHAND_STEP_SECRET=`it\'s "so"`',
    'PULLHAND_TIMEOUT=',
    'PULLHAND_MAX_RUNS = 5',
    '',
  ].join('\n');
  expect(Object.keys(valuesOf(text))).toHaveLength(9);
  expect(valuesOf(text)).toEqual({ ...parseEnv(text) });
});

test('a comment may be in any encoding', () => {
  expect(() => load(Buffer.from('# Schlüssel\nPORT=1 # für uns\n', 'latin1'))).not.toThrow();
});

test('a quote that is never closed is part of the value, with a warning', () => {
  expect(load("WEBHOOK_SECRET='hidden\nPORT=1\n")).toMatchObject({
    WEBHOOK_SECRET: "'hidden",
    PORT: '1',
    warnings: ['line 1: the quote is never closed, so it is part of the value.'],
  });
});

describe('an unreadable line stops start-up with its number, and its text is not shown', () => {
  test.for([
    ['PULLHAND_ALLOWED_OWNERS hidden', /line 2: expected NAME=VALUE/],
    ['set PULLHAND_MAX_BUDGET_USD=hidden', /line 2: expected NAME=VALUE/],
    ['$env:APP_ID = "hidden"', /line 2: expected NAME=VALUE/],
    ['// hidden', /line 2: expected NAME=VALUE/],
    ['A="a\n\nb"\nPORT is hidden by grafana', /line 5: expected NAME=VALUE/],
    ['note this: "hidden\nPULLHAND_MAX_RUNS=1\n"', /line 2: expected NAME=VALUE/],
    ['PULLHAND_ALLOWED_OWNERS="a","hidden"', /line 2: there is text after the closing quote/],
    ['WEBHOOK_SECRET="hidden" too', /line 2: there is text after the closing quote/],
    ['PRIVATE_KEY=-----BEGIN RSA PRIVATE KEY-----\nhidden\n-----END', /line 3: .* multi-line value in double quotes/],
    ['WEBHOOK_SECRET=hiddené', /line 2: this is not valid UTF-8/],
    ['WEBHOOK_SECRET="hidden#1', /line 2: the quote is never closed/],
    [`A=${'a'.repeat(2 ** 20)}`, /over 1 MB/],
  ])('case %#', ([line, message]) => {
    const content = Buffer.from(`PORT=1\n${line}\n`, 'latin1');
    expect(() => load(content)).toThrow(message);
    expect(() => load(content)).not.toThrow(/hidden/);
  });
});

test.for([
  ['WEBHOOK_SECRET="hidden\nPULLHAND_MAX_RUNS="1"', /^line 1: the quote is never closed/],
  ['WEBHOOK_SECRET=hid#den', /^line 1: the value of WEBHOOK_SECRET ends at the #/],
  ['ANTHROPIC_API_KEY=hidden PULLHAND_MAX_BUDGET_USD=5', /^line 1: PULLHAND_MAX_BUDGET_USD is not set, because/],
  ['Environment=PULLHAND_ALLOWED_OWNERS=hidden', /^line 1: PULLHAND_ALLOWED_OWNERS is not set, because/],
  ['Environment="PULLHAND_ALLOWED_OWNERS=hidden"', /^line 1: PULLHAND_ALLOWED_OWNERS is not set, because/],
  ['A="hidden\nPULLHAND_MAX_RUNS=1\nB=hidden"', /^line 1: PULLHAND_MAX_RUNS is not set, because/],
  ['ALLOWED_OWNERS=hidden', /^line 1: ALLOWED_OWNERS is not a setting.* PULLHAND_ALLOWED_OWNERS\?$/],
  ['PORT=hidden', /^line 2: PORT is set again/],
  ['PULLHAND_ALOWED_OWNER=hidden', /^line 1: PULLHAND_ALOWED_OWNER is not a setting.* PULLHAND_ALLOWED_OWNERS\?$/],
  ['PULHAND_MODEL=hidden', / PULLHAND_MODEL\?$/],
  ['PULLHAND_BUDGET=hidden', / PULLHAND_MAX_BUDGET_USD\?$/],
  ['PULLHAND_LOG_LEVEL=hidden', /mean LOG_LEVEL\?$/],
])('%s gets a warning, and the next line is still read', ([line, warning]) => {
  const loaded = load(`${line}\nPORT=1\n`);
  expect([loaded.PORT, loaded.warnings]).toEqual(['1', [expect.stringMatching(warning)]]);
  expect(loaded.warnings[0]).not.toContain('hidden');
});

test("other programs' variables get no warning", () => {
  const loaded = load('SERVICES_PASSWORD=a\nport=1\nPULLHAND_SERVICE_HOST=a\nPULLHAND_PORT=tcp://a');
  expect([loaded.warnings, loaded.PORT]).toEqual([[], undefined]);
});

test('a name in the wrong letter case applies with a warning, except for the sandbox or if the right name is set', () => {
  const loaded = load('pullhand_timeout=1h\npullhand_sandbox=none\nPULLHAND_MAX_RUNS=1\npullhand_max_runs=9');
  expect([loaded.PULLHAND_TIMEOUT, loaded.PULLHAND_SANDBOX, loaded.PULLHAND_MAX_RUNS]).toEqual(['1h', undefined, '1']);
  expect(loaded.warnings).toEqual([
    expect.stringMatching(/^line 1: pullhand_timeout is read as PULLHAND_TIMEOUT/),
    expect.stringMatching(/^line 2: .*has no effect.*PULLHAND_SANDBOX\?$/),
    expect.stringMatching(/^line 4: .*has no effect.*PULLHAND_MAX_RUNS\?$/),
  ]);
});

test('~ is the home folder in every variable that holds a path, and nowhere else', () => {
  const others = /^(NODE_EXTRA_CA_CERTS|PULLHAND_API_TOKEN|PULLHAND_PERSONA_APPS)$/;
  const paths = Object.values(VARIABLES)
    .flatMap(Object.entries)
    .filter(([name, meaning]) => /\b(file|folders|path)\b/.test(meaning) && !others.test(name))
    .map(([name]) => name)
    .concat('PULLHAND_DATA_DIR');
  const loaded = load(VARIABLE_NAMES.map((name) => `${name}=~/a`).join('\n'));
  expect(VARIABLE_NAMES.filter((name) => loaded[name] === '/home/ada/a').sort()).toEqual(paths.sort());
  expect(
    load(`PULLHAND_SANDBOX_PATHS=~/a, $HOME/b,/c/~,~
PULLHAND_PERSONA_APPS=duc:1:~/a.pem,wren:2:~/b.pem
DATABASE_URL=postgres://u:~/p@h/d?sslrootcert=~/a&sslkey=~/b
PULLHAND_DATA_DIR=~other/a`),
  ).toMatchObject({
    PULLHAND_SANDBOX_PATHS: '/home/ada/a, /home/ada/b,/c/~,/home/ada',
    PULLHAND_PERSONA_APPS: 'duc:1:/home/ada/a.pem,wren:2:/home/ada/b.pem',
    DATABASE_URL: 'postgres://u:~/p@h/d?sslrootcert=/home/ada/a&sslkey=/home/ada/b',
    PULLHAND_DATA_DIR: '~other/a',
  });
});

test('data that release 0.1.0 kept in a folder called ~ stays in use', async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, '~/data'), { recursive: true });
  writeFileSync(join(cwd, '~/data/api-token'), 'kept');
  writeFileSync(join(cwd, '.env'), `PULLHAND_DATA_DIR=~/data\nPULLHAND_URL=http://127.0.0.1:${await unusedPort()}\n`);
  const { stderr } = await pullhand(['runs'], { HOME: scratchFolder() }, { cwd }).done;
  expect(stderr).toMatch(/the data is in .*\/~\/data, which stays in use.*\n.*does not answer/);
});

describe('the .env of the project that a command works on is ignored', async () => {
  const project = scratchFolder();
  const git = (...args) => execa('git', ['-c', 'user.name=a', '-c', 'user.email=a@b.test', ...args], { cwd: project });
  mkdirSync(join(project, 'web'));
  // Any command that reads this file stops at it.
  for (const folder of ['.', 'web']) writeFileSync(join(project, folder, '.env'), 'PULLHAND_SANDBOX none\n');
  writeFileSync(
    join(project, 'tasks'),
    '{"instance_id":"a","repo":".","base_commit":"abcdef0","problem_statement":"b"}',
  );
  await git('init', '-q');
  await git('commit', '-qm', 'Start', '--allow-empty', '--no-gpg-sign');
  const [linked, own, tree] = [scratchFolder(), scratchFolder(), scratchFolder()];
  await git('worktree', 'add', '-q', '--detach', tree);
  symlinkSync(join(project, '.env'), join(linked, '.env'));
  writeFileSync(join(own, '.env'), 'PULLHAND_SANDBOX none\n');

  test.concurrent.for([
    ['try, inside it', ['try', '.', 'Fix it'], project, /project's own[\s\S]*PULLHAND_MODEL is not set/],
    ['try, on a part of it', ['try', 'web', 'Fix it'], project, /project's own[\s\S]*PULLHAND_MODEL is not set/],
    ['try, on its worktree', ['try', tree, 'Fix it'], project, /project's own[\s\S]*PULLHAND_MODEL is not set/],
    ['try, through a link', ['try', project, 'Fix it'], linked, /project's own[\s\S]*PULLHAND_MODEL is not set/],
    ['check, in a subfolder', ['check'], join(project, 'web'), /project's own[\s\S]*PULLHAND_SETUP_HOSTS is wrong/],
    ['eval', ['eval', 'tasks'], project, /project's own[\s\S]*base_commit abcdef0 is not in/],
    [
      'but reads one in another folder',
      ['try', project, 'Fix it'],
      own,
      /^pullhand: .env, line 1: expected NAME=VALUE/,
    ],
  ])('%s', async ([, args, cwd, output], { expect }) => {
    expect((await pullhand(args, { PULLHAND_SETUP_HOSTS: 'a b' }, { cwd }).done).stderr).toMatch(output);
  });
});

describe('the example', () => {
  const HEAD = `# Copy this file to .env, and remove the # before each setting that you need. docs/variables.md has the syntax.
# To begin, set PULLHAND_MODEL and its provider's key. \`pullhand start\` adds the App's credentials when you register it.`;
  const comment = (text) => text.replace(/(.{1,116})(?: |$)/g, '# $1\n');
  const [app, ...rest] = Object.entries(VARIABLES);
  const sections = [...rest.slice(0, 2), app, ...rest.slice(2)].map(([subject, variables]) => {
    const entries = Object.entries(variables)
      .filter(([name]) => name !== 'NODE_EXTRA_CA_CERTS')
      .map(([name, meaning]) => `${comment(meaning)}#${name}=`);
    return [`### ${subject}`, ...entries].join('\n\n');
  });

  test('lists the variables as the code defines them', async () => {
    await expect(`${[HEAD, ...sections].join('\n\n\n')}\n`).toMatchFileSnapshot('../../.env.example');
  });

  test('sets nothing until a line is uncommented, and then sets that variable', () => {
    const example = readFileSync('.env.example', 'utf8');
    expect(parseEnvFile(example, '.env')).toEqual({ settings: [], warnings: [] });
    expect(Object.keys(valuesOf(example.replace(/^#(?=\w)/gm, '')))).toHaveLength(VARIABLE_NAMES.length - 1);
  });
});
