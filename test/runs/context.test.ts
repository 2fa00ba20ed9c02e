import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe } from 'vitest';
import { newPost } from '../../src/local/github/repository.ts';
import { callTool } from '../../src/local/scripted-model.ts';
import { STRANGER, WRITER } from '../support/scenario.ts';
import { answered, ask, built, FIX_GREETING, refused, run } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const MCP_KEY = 'the-glossary-key';
const WINDOW = 40_000;

const { test, stack } = useStack(async ({ folder }) => {
  const glossary = {
    command: process.execPath,
    args: [resolve('test/fixtures/mcp-server.mjs')],
    env: { KEY: MCP_KEY },
  };
  writeFileSync(
    join(folder, 'mcp.json'),
    `\ufeff${JSON.stringify({ mcpServers: { Glossary: glossary, broken: { command: 'false' } } })}`,
  );
  return { PULLHAND_MCP_CONFIG: join(folder, 'mcp.json'), PULLHAND_MODEL_CONTEXT: String(WINDOW) };
});

const ANSWER = answered('It greets.');
const PNG = Buffer.from('89504e470d0a1a0a0000', 'hex');
const hydration = async (s) => (await s.events()).find(({ type }) => type === 'hydration_complete');
const toolNames = (request) => JSON.parse(request.body).tools.map((tool) => tool.function.name);

function upload(name, respond) {
  stack.github.uploads.set(name, respond);
  return `${stack.hub.origin}/user-attachments/files/${name}`;
}

describe.concurrent('context', () => {
  test("reads every page of comments, and drops the oldest to fit half the model's window", async ({
    given,
    expect,
  }) => {
    const s = await given({
      files: {
        'CLAUDE.md': 'First rule.',
        '.cursor/rules/a.mdc': 'Second rule.',
        'docs/CONTRIBUTING.md': 'Third rule.',
      },
      script: { plan: ANSWER },
    });
    for (let index = 0; index < 130; index++)
      s.repo.comments.push({ ...newPost(WRITER, `remark ${index}: ${'word '.repeat(200)}`), issue: 1 });
    await s.mention();
    await s.until('passed');
    const prompt = s.model.prompt('plan');
    const event = await hydration(s);
    expect(prompt).toMatch(/First rule[\s\S]*Second rule[\s\S]*Third rule[\s\S]*It says "Go away"[\s\S]*remark 129:/);
    expect([
      prompt.includes(`remark ${event.dropped_comments - 1}:`),
      prompt.includes(`remark ${event.dropped_comments + 1}:`),
    ]).toEqual([false, true]);
    expect(event).toMatchObject({ truncated: true, sources: { rules: 3, comments: 131 - event.dropped_comments } });
    expect(Math.max(event.token_estimate, prompt.length / 4)).toBeLessThanOrEqual(WINDOW / 2);
  });

  test('includes linked issues of the same repository, and says what it could not read', async ({ given, expect }) => {
    const s = await given({ script: { plan: ANSWER } });
    for (const body of ['By number.', 'By address.', 'IN CODE', 'ELSEWHERE'])
      await s.hub.openIssue(s.repo, STRANGER, 'Related', body);
    s.fault(/^GET \/issues\/1\/comments$/, { times: 3, status: 500 });
    await s.mention(`see #2, ${s.hub.origin}/${s.repo.fullName}/issues/3, \`#4\`, other/repo#5 and #77`);
    await s.until('passed');
    const prompt = s.model.prompt('plan');
    expect(prompt).toMatch(/#2\s+<untrusted author="passer-by">\nTitle: Related\n\nBy number[\s\S]*By address/);
    expect(prompt).not.toMatch(/IN CODE|ELSEWHERE/);
    expect((await hydration(s)).left_out).toEqual([
      expect.stringContaining("thread's comments"),
      expect.stringContaining('#77'),
    ]);
    for (const text of [prompt, s.said()[0]]) expect(text).toMatch(/could not be read.*#77/);
  });

  test('includes attached images and text, only from GitHub', async ({ given, expect }) => {
    const elsewhere = `${stack.settings.PULLHAND_MODEL_URL}/user-attachments/files/x.txt`;
    const urls = [
      upload('shot', () => new Response(PNG)),
      upload('log.txt', () => new Response(Buffer.from('\ufeffA line of the log\r\n', 'utf16le'))),
      upload('away.txt', () =>
        Response.redirect(upload('AWAY', () => new Response('OFF GITHUB')).replace('127.0.0.1', 'localhost')),
      ),
      upload('large.txt', () => new Response('x'.repeat(4e6))),
      upload('core', () => new Response(Buffer.from([1, 0, 0, 2, 0]))),
    ];
    const s = await given({
      body: [...urls, elsewhere].map((url) => `![](${url})`).join('\n'),
      script: { plan: ANSWER },
    });
    await s.mention();
    await s.until('passed');
    const [{ text }, image] = s.model.of('plan')[0].messages[1].content;
    expect(image.image_url.url).toBe(`data:image/png;base64,${PNG.toString('base64')}`);
    expect([text.includes('<untrusted author="passer-by">\nA line of the log'), text.includes('OFF GITHUB')]).toEqual([
      true,
      false,
    ]);
    expect((await hydration(s)).left_out.map((source) => source.match(/files\/(\S+)/)[1]).sort()).toEqual([
      'away.txt',
      'core',
      'large.txt',
    ]);
  });

  test('continues without images if the model does not support them', async ({ given, expect }) => {
    const blind = ({ body }) => (body.includes('image_url') ? refused(400, 'Unknown part') : ANSWER);
    const s = await given({ body: `![](${upload('other-shot', () => new Response(PNG))})`, script: { plan: blind } });
    await s.mention();
    await s.until('passed');
    expect(s.model.prompt('plan')).toContain('could not be shown');
  });
});

describe.concurrent('compaction', () => {
  // It names no size, which the model would keep for the tests that share it.
  const tooLong = () => refused(400, 'The request exceeds the available context size.');

  test("starts when the provider refuses a long prompt, and keeps the task and people's messages through several rounds", async ({
    given,
    expect,
  }) => {
    const noise = [run('seq 2500'), run('seq 1500')];
    const build = [ask('Which word?'), ...noise, tooLong, ...noise, tooLong, FIX_GREETING, built()];
    const s = await given({
      hasAllStages: true,
      script: { build, compact: [tooLong, { text: 'First notes.' }, { text: 'Second notes.' }] },
    });
    await s.mention('mind the comma');
    await s.until('waiting');
    await s.say('Hello, exactly.');
    expect((await s.until('passed')).turns).toBe(12);

    const [whole, halved, second] = s.model.of('compact');
    expect([halved.body.length < whole.body.length * 0.6, second.body.includes('First notes.')]).toEqual([true, true]);
    const { messages } = s.model.of('build')[7];
    expect(messages.map(({ role }) => role)).toEqual(['system', 'user']);
    expect(messages[1].content).toMatch(
      /mind the comma[\s\S]*Do greet[\s\S]*Which word\?[\s\S]*Hello, exactly\.[\s\S]*Second notes\./,
    );
    expect(messages[1].content).not.toContain('First notes.');
  });

  test('starts by itself when the window is nearly full', async ({ given, expect }) => {
    const noise = [1, 2, 3, 4, 5, 6, 7, 8].map((first) => run(`seq ${first} 9000`));
    const s = await given({ script: { build: [...noise, FIX_GREETING, built()] } });
    await s.mention();
    await s.pull();
    expect(s.model.of('compact').length).toBeGreaterThan(0);
    expect(Math.max(...s.model.requests.map(({ body }) => body.length / 4))).toBeLessThan(WINDOW);
  });

  test('cannot help where the task alone is too long, and says so', async ({ given, expect }) => {
    const s = await given({ script: { plan: tooLong } });
    await s.mention();
    expect([(await s.until('failed')).error_code, s.said()[1]]).toEqual([
      'ContextWindowExceeded',
      expect.stringContaining('PULLHAND_MODEL_CONTEXT'),
    ]);
  });
});

test.concurrent('memory keeps notes, answers, failures and outcomes, for one repository, until deleted', async ({
  given,
  expect,
}) => {
  const build = [ask('Which dialect?'), FIX_GREETING, built({ notes: ['Run checks with dash.'] }), built()];
  const s = await given({ hasAllStages: true, script: { build } });
  const other = await given({ script: { plan: ANSWER } });
  const memory = async (query = '') => (await stack.api(`/v1/memory?repo=${s.repo.fullName}${query}`)).body.memories;
  await s.mention();
  await s.until('waiting');
  await s.say('Scottish.');
  await s.close(await s.pull(), { merged: true });
  await s.dispatched();
  expect((await s.runs())[0].pr_outcome).toBe('merged');

  await s.mention('which dialects do we use?', { on: await s.hub.openIssue(s.repo, STRANGER, 'Farewells', null) });
  await s.until('failed', 1);
  expect(s.model.prompt('plan')).toMatch(
    /author="memory">\n- .*Which dialect\?.*Scottish\.\n- Run checks with dash\.\n<\//,
  );
  expect((await memory()).map(({ kind }) => kind)).toEqual(['failure', 'outcome', 'answer', 'note']);
  await other.mention('which dialects do we use?');
  await other.until('passed');
  expect(other.model.prompt('plan')).not.toMatch(/Scottish|dash/);

  const [found, ...rest] = await memory(`&q=${encodeURIComponent('merging POLITE')}`);
  expect([found.text, rest]).toEqual([expect.stringMatching(/#2, "Greet politely".*was merged/), []]);
  expect(await memory(`&q=${encodeURIComponent("merging ' & ! \\ \0 unheard")}`)).toEqual([]);
  const remove = async () => (await stack.api(`/v1/memory/${found.id}`, { method: 'DELETE' })).status;
  expect([await remove(), await remove(), (await memory()).length]).toEqual([200, 404, 3]);
});

describe.concurrent('MCP', () => {
  test("gives a repository that opts in the server's tools, and never its credentials", async ({ given, expect }) => {
    const lookUp = (request) => callTool(toolNames(request)[6], { word: 'Hello' });
    const s = await given({
      settings: { mcp: ['glossary', 'broken'] },
      script: { plan: [lookUp, callTool('mcp__glossary__crash', {}), lookUp, run('env'), ANSWER] },
    });
    await s.mention();
    await s.until('passed');
    expect(toolNames(s.model.requests[0]).slice(6)).toEqual([
      expect.stringMatching(/^mcp__glossary__look_up_\w{6}$/),
      'mcp__glossary__crash',
    ]);
    const lookedUp = expect.stringMatching(/^<untrusted>\nHello is a greeting.*"KEY":"\[secret\]"/);
    expect(s.model.toolResults('plan').slice(0, 3)).toEqual([
      lookedUp,
      expect.stringContaining('The call failed'),
      lookedUp,
    ]);
    expect(s.model.prompt('plan')).not.toContain(MCP_KEY);
    expect((await hydration(s)).left_out).toEqual([expect.stringContaining('the MCP server broken')]);
  });

  test('gives other repositories no tools, and refuses an unknown server name', async ({ given, expect }) => {
    const plain = await given({ script: { plan: [callTool('mcp__glossary__crash', {}), ANSWER] } });
    const wrong = await given({ settings: { mcp: 'wiki' } });
    await Promise.all([plain.mention(), wrong.mention()]);
    await plain.until('passed');
    expect([toolNames(plain.model.requests[0]).length, plain.model.toolResults('plan')[0]]).toEqual([
      6,
      expect.stringContaining('no such tool'),
    ]);
    expect((await wrong.until('failed')).error_message).toMatch(/`wiki`.*offers `glossary`, `broken`/);
  });
});
