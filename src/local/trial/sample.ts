import { callTool, type Script, type ScriptedReply } from '../scripted-model.ts';

export const SAMPLE_TASK = 'Splitting 100.00 among 3 people loses a cent. Please fix it.';
export const SAMPLE_ANSWER = 'The first people in the list, one cent each.';

export const SAMPLE_FILES: Record<string, string> = {
  '.github/pullhand.yml': 'check: node test.mjs\n',
  'README.md': '# split-bill\n\n`split(cents, people)` divides a bill into whole cents.\n',
  'split.mjs': `export function split(cents, people) {
  const share = Math.floor(cents / people);
  return Array.from({ length: people }, () => share);
}
`,
  'test.mjs': `import { split } from './split.mjs';

function expect(name, actual, wanted) {
  const isRight = String(actual) === String(wanted);
  console.log(isRight ? \`ok: \${name}\` : \`FAILED: \${name}: expected \${wanted}, got \${actual}\`);
  if (!isRight) process.exitCode = 1;
}

const total = (shares) => shares.reduce((sum, share) => sum + share, 0);

expect('an even bill', split(900, 3), [300, 300, 300]);
expect('no cent is lost', total(split(10000, 3)), 10000);
`,
};

const finish = (result: object): ScriptedReply => callTool('finish', result);

const RESULT = {
  title: 'Give leftover cents to the first people',
  summary:
    '`split` rounded every share down and dropped the remainder. The first people in the list now pay one cent more each.',
};

/** The builder's first try is wrong on purpose, so that the demo shows a failed check going back to it. */
const REPLIES: Record<string, ScriptedReply[]> = {
  plan: [
    callTool('read', { path: 'split.mjs' }),
    callTool('bash', { command: 'node test.mjs' }),
    callTool('ask_human', {
      question: '`split` drops the cents that do not divide evenly. Who should pay them?',
      options: ['The first people in the list, one cent each', 'The last person, all of them'],
    }),
    finish({
      summary: '`split` rounds each share down. Hand the remainder out from the front, a cent each.',
      tasks: [
        {
          id: 'remainder',
          title: 'Hand out the remainder in `split`',
          instructions: 'In split.mjs, add a cent to the first `cents % people` shares. Add a test.',
        },
      ],
    }),
  ],
  review: [finish({ verdict: 'proceed', summary: 'It fixes the cause, in the way that was asked for.' })],
  verify: [finish({ verdict: 'pass', summary: 'The remainder goes to the first people, as was asked.' })],
  build: [
    callTool('edit', {
      path: 'test.mjs',
      old: "expect('no cent",
      new: "expect('the first pay more', split(11, 3), [4, 4, 3]);\nexpect('no cent",
    }),
    callTool('edit', {
      path: 'split.mjs',
      old: '() => share',
      new: '(_, index) => share + (index <= cents % people ? 1 : 0)',
    }),
    finish(RESULT),
    callTool('edit', { path: 'split.mjs', old: 'index <= cents', new: 'index < cents' }),
    finish(RESULT),
  ],
};

export const sampleScript: Script = ({ labels, messages }) =>
  REPLIES[labels.stage ?? '']?.[messages.filter(({ role }) => role === 'assistant').length] ??
  Response.json({ error: { message: "The demo's script has no further reply." } }, { status: 400 });
