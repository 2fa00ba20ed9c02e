import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseDuration } from '../../src/domain/common/duration.ts';
import { SETTING_RULES } from '../../src/domain/project/settings.ts';
import { parseSettings } from '../../src/domain/project/settings-file.ts';
import { nextTimeOf, readCron } from '../../src/domain/run/cron.ts';
import { settingsJsonSchema } from '../support/settings-schema.ts';

const SAMPLE = readFileSync('test/fixtures/pullhand.yml', 'utf8');
const read = (text) => parseSettings(Buffer.from(text));

const automation = (last) => `automations:\n  - name: a\n    task: Look.\n    max_budget_usd: 1\n    ${last}`;

function complaint(text) {
  try {
    return `accepted as ${JSON.stringify(read(text))}`;
  } catch (error) {
    expect(error.code).toBe('InvalidConfig');
    return error.message;
  }
}

test('the sample sets every setting', () => {
  expect(Object.keys(read(SAMPLE)).sort()).toEqual([...SETTING_RULES.keys()].sort());
  expect(read(SAMPLE)).toMatchObject({
    fix_rounds: 3,
    network: ['registry.example.com', '*.cdn.example.com'],
    max_budget_usd: 2.5,
    draft: true,
  });
});

test.for(['', '# nothing\n', '---\n', 'check:\ndraft: ~\n', '{}'])('%j gives the defaults', (text) => {
  expect(read(text)).toEqual(parseSettings());
  expect(read(text)).toMatchObject({
    fix_rounds: 2,
    reply_timeout: '7d',
    max_turns: 250,
    timeout: '8h',
    stale_base: 'overlap',
    fix_ci: 2,
  });
});

test.for(
  Object.entries({
    'a byte-order mark': Buffer.from(`\ufeff${SAMPLE}`),
    'UTF-16 and CRLF': Buffer.from(`\ufeff${SAMPLE.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'a comment in a code page': Buffer.from(`# réglages\n${SAMPLE}`, 'latin1'),
    'empty rows': Buffer.from(SAMPLE.replaceAll('\n', '  \n\n')),
    'no-break spaces': Buffer.from(SAMPLE.replaceAll(': ', ':\u00a0')),
    'keys in capitals, with dashes': Buffer.from(
      SAMPLE.replace(/^\w+/gm, (key) => key.toUpperCase().replaceAll('_', '-')),
    ),
    'other spellings': Buffer.from(
      SAMPLE.replace('true', 'Yes').replace('2.50', '$2.50').replace('150', '"150"').replace('strict', 'Strict'),
    ),
  }),
)('a file with %s reads like a clean one', ([, bytes]) => expect(parseSettings(bytes)).toEqual(read(SAMPLE)));

test('a single value is accepted for a list, and a list for a single value', () => {
  expect(read('check: [make, make test]\nnetwork: https://A.test/x, b.test')).toMatchObject({
    check: 'make && make test',
    network: ['a.test', 'b.test'],
  });
});

test.for([
  ['draft: true\nfix_round: 1', /line 2: `fix_round` is not a setting. The nearest one is `fix_rounds`/],
  ['\n\nmax_turns: 501', /line 3: `max_turns` must be a whole number from 1 to 500, not `501`/],
  ['timeout: 30', /line 1: `timeout` must be a duration/],
  ['reply_timeout: 400d', /`reply_timeout` must be a duration/],
  ['check: true', /`check` must be a shell command/],
  ['network: [a b/c]', /`network` must be a list/],
  ['network: &a [*a]', /`network` must be a list/],
  ['stale_base: loose', /`overlap` or `strict`/],
  ['max_budget_usd: 1,5', /must be a number/],
  ['draft: true\nDraft: false', /line 2: `draft` is already set on line 1/],
  ['network:\n\t- a', /line 2: this is not valid YAML/],
  ['draft: true\n---\ndraft: false', /line 2: this is not valid YAML/],
  [
    'steps:\n  - {name: a, phase: pre-agent, run: x}\n  - name: Lint\n    phase: after\n    run: x',
    /line 4: in `steps`, the step `Lint` has an invalid `phase`.*not `after`/,
  ],
  ['steps:\n  - {name: a, phase: pre-agent, command: x}', /line 2.*`a` has `command`, which is not a field/],
  ['steps:\n  - {name: a, phase: pre-agent}', /`a` needs `run` or `url`/],
  ['steps:\n  - {phase: pre-agent, run: x}', /step 1 is missing `name`/],
  ['steps:\n  - {name: a, phase: pre-agent, run: x, timeout: 2h}', /`a` has the `timeout` `2h`/],
  ['steps:\n  - {name: a, phase: pre-agent, run: x, fix: true}', /only for a `post-agent` step/],
  ['steps:\n  - {name: a, phase: pre-agent, url: "https://me:secret@a.test"}', /invalid `url`: .* in it\.$/],
  ['steps: [lint]', /step 1 must have the fields/],
  [
    automation('schedule: 0 6 * * 8'),
    /line 5: .*`a` has the `schedule` `0 6 \* \* 8`, which has a field that is out of range/,
  ],
  [automation('schedule: weekly'), /line 5.*is not a valid cron line/],
  [automation('schedule: 0 0 6 * * 1'), /line 5.*five fields/],
  [automation('schedule: 0 0 30 2 *'), /line 5.*does not exist/],
  [automation('schedule: "*/30 * * * *"'), /line 5.*more than once an hour/],
  [automation('schedule: * 6 * * 1'), /line 5.*in quotes/],
  [automation('schedule: */5 * * * *'), /line 5.*in quotes/],
  [
    automation('on: push'),
    /line 5.*`on`: it must be `issue_opened`, `pull_request_opened` or `pull_request_updated`, not `push`/,
  ],
  [automation('on: issue_opened\n    schedule: "@daily"'), /both `schedule` and `on`/],
  [automation('on: issue_opened').replace('Look.', '/review'), /line 3.*needs `on: pull_request_opened`/],
  [automation('on: issue_opened').replace(/.*max_budget.*\n/, ''), /line 2.*`a` is missing `max_budget_usd`/],
  [
    `${automation('on: issue_opened')}\n  - {name: A, task: x, max_budget_usd: 1, on: issue_opened}`,
    /line 6.*earlier one/,
  ],
  [`${automation('on: issue_opened')}\n    name: b`, /line 6.*`name` twice/],
  [automation('on: [issue_opened]'), /not `\[issue_opened\]`/],
  [automation('cron: 0 6 * * 0'), /nearest one is `schedule`/],
  [
    automation('on: pull_request_opened').replace('Look.', '/reveiw'),
    /not a command. Use `\/repro`, `\/review`, `\/tests` or `\/verify`/,
  ],
  ['bots: [dependabot[bot]]', /line 1.*in quotes/],
  ['env:\n  A: one\n  B: two\n  A: three', /line 4: `env` sets `A` twice/],
  ['env: {1: a, "1": b}', /line 1: `env` sets `1` twice/],
  ['tools:\n  node: 20\n  node: 22', /line 3: `tools` sets `node` twice/],
  ['tools:\n  node: 20\n  NodeJS: 22', /line 3: `tools` sets `NodeJS` twice/],
  ['models:\n  plan: a/b\n  Plan: a/c', /line 3: `models` sets `Plan` twice/],
  ['services:\n  - kind: postgres\n    kind: redis', /line 3: in `services`, one item has `kind` twice/],
  [Buffer.from('draft: true', 'utf16le').toString(), /line 1.*Save the file as UTF-8/],
  ['- check', /one `key: value` on each line/],
  ['__proto__: 1', /not a setting/],
  [`check: ${'['.repeat(30_000)}`, /line 1/],
  [`# ${'x'.repeat(70_000)}`, /over 64 KiB/],
])('refuses file %#', ([text, expected]) => expect(complaint(text)).toMatch(expected));

test('names under env that differ only in case are different variables', () => {
  const { env } = parseSettings(Buffer.from('env:\n  http_proxy: a\n  HTTP_PROXY: b'));
  expect(env).toEqual({ http_proxy: 'a', HTTP_PROXY: 'b' });
});

test('refuses a command that is not valid UTF-8', () => {
  expect(() => parseSettings(Buffer.from('check: grep é a', 'latin1'))).toThrow(/line 1.*UTF-8/);
});

test('any damage to the sample gives settings or InvalidConfig, and nothing else', () => {
  fc.assert(
    fc.property(
      fc.nat(SAMPLE.length),
      fc.nat(9),
      fc.string({ unit: fc.constantFrom(...'\n:-[]{}&*!|>"\'#?%\t\0 a1') }),
      (at, removed, added) => {
        expect(complaint(SAMPLE.slice(0, at) + added + SAMPLE.slice(at + removed))).toMatch(/^accepted|line \d+/);
      },
    ),
  );
});

test('durations add their parts up', () => {
  fc.assert(
    fc.property(fc.nat(99), fc.nat(99), fc.nat(99), (hours, minutes, seconds) => {
      const ms = ((hours * 60 + minutes) * 60 + seconds) * 1000;
      expect([
        parseDuration(`${hours}h${minutes}m${seconds}s`),
        parseDuration(`${hours} Hours ${minutes} min ${seconds} seconds`),
      ]).toEqual([ms, ms]);
    }),
  );
  expect(['', '5', '5ms', '1 month', '-1s'].map(parseDuration)).toEqual(Array(5).fill(undefined));
});

test("a recipe's parts are read as they were typed, and a mistake in one is named", () => {
  const services = 'services:\n  - PostgreSQL:16\n  - {kind: redis, port: 6380, password: 007}';
  expect(read(`tools: {Python: 3.10, nodejs: }\n${services}\nenv: {DEBUG: 1.0}`)).toMatchObject({
    tools: { python: '3.10', node: '*' },
    services: ['postgres:16', { kind: 'redis', port: 6380, password: '007' }],
    env: { DEBUG: '1.0' },
  });
  expect(complaint('tools: {nodee: 20}')).toMatch(/`nodee`.*nearest one is `node`/);
  expect(complaint('env: {PATH: bin}')).toMatch(/not `PATH`/);
});

test('automations and bots are read as people write them', () => {
  const text =
    'Automations:\n  Name: Triage\n  On: Issue-Opened\n  Task: Read It.\n  max-budget-usd: $2\nbots: "@Dependabot, app/renovate"';
  expect(read(text)).toMatchObject({
    automations: [{ name: 'triage', on: 'issue_opened', task: 'Read It.', max_budget_usd: 2 }],
    bots: ['dependabot[bot]', 'renovate[bot]'],
  });
});

test('the shipped JSON Schema takes the sample, and refuses mistakes', async () => {
  const schema = settingsJsonSchema();
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot('../../spec/pullhand.schema.json');
  const isValid = new Ajv({ allowUnionTypes: true, strictRequired: false }).compile(schema);
  const right = [
    SAMPLE,
    '',
    'check: [make, make test]',
    'env: {CI: true}',
    'network: registries\nautomations:',
    'services: [{kind: postgres, version: 16}]',
  ];
  const wrong = [
    'fix_round: 1',
    'services: [mongo]',
    'services: [7]',
    automation('on: push'),
    'steps: [{name: a, phase: pre-agent}]',
  ];
  expect([right.filter((text) => !isValid(parse(text))), wrong.filter((text) => isValid(parse(text)))]).toEqual([
    [],
    [],
  ]);
});

test("a cron line's calendars match exactly the times at which it fires", () => {
  const field = (from, to) => {
    const value = fc.integer({ min: from, max: to });
    return fc.oneof(
      fc.constant('*'),
      value.map(String),
      fc.uniqueArray(value, { minLength: 2, maxLength: 3 }).map((values) => values.join(',')),
      fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b).join('-')),
      fc.integer({ min: 2, max: 5 }).map((step) => `*/${step}`),
    );
  };
  const lines = fc
    .tuple(fc.nat(59), field(0, 23), field(1, 28), field(1, 12), field(0, 6))
    .map((parts) => parts.join(' '));
  fc.assert(
    fc.property(lines, (line) => {
      const { calendars } = readCron(line);
      const time = new Date(Date.UTC(2027, 0, 1, 0, calendars[0].minute[0]));
      const expected = nextTimeOf(line, time);
      const matches = ({ hour, dayOfMonth, month, dayOfWeek }) =>
        hour.includes(time.getUTCHours()) &&
        dayOfMonth.includes(time.getUTCDate()) &&
        month.includes(time.getUTCMonth() + 1) &&
        dayOfWeek.includes(time.getUTCDay());
      do time.setUTCHours(time.getUTCHours() + 1);
      while (!calendars.some(matches));
      expect(time).toEqual(expected);
    }),
  );
});

test('Sunday may be 0, 7 or both', () => {
  expect([readCron('0 6 * * 7'), readCron('0 6 * * 0,7')]).toEqual([readCron('0 6 * * 0'), readCron('0 6 * * SUN')]);
});
