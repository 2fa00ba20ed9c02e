// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are the placeholders of an MCP file.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join, resolve } from 'node:path';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readMcpConfig } from '../../src/config/mcp.ts';
import { offeredNames } from '../../src/domain/agent/mcp-server.ts';
import { MCP_NAME } from '../../src/domain/project/settings.ts';
import { McpServers } from '../../src/mcp/servers.ts';
import { scratchFolder } from '../support/shared.ts';

function read(content, values = {}, file = join(scratchFolder(), 'mcp.json')) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return readMcpConfig(new Env({ HOME: '/home/ada', PULLHAND_MCP_CONFIG: file, ...values }));
}
const one = (server, values?) => read({ mcpServers: { docs: server } }, values);

const DOCS = '"docs": { "command": "serve", "args": ["--from", "https://a.test/*"] }';
const FORMS = {
  "Claude Desktop's": `{ "mcpServers": { ${DOCS} }, "preferences": { "sidebar": true } }`,
  "VS Code's": `{ "servers": { ${DOCS.replace('{', '{ "type": "stdio",')} }, "inputs": [] }`,
  "VS Code's settings": `{ "editor.tabSize": 2, "mcp": { "servers": { ${DOCS} } } }`,
  'with comments and trailing commas': `// Ours\n{ "mcpServers": { /* one */ "docs": { "command": "serve", "args": [
    // where from
    "--from", // this
    "https://a.test/*",
  ], }, }, }`,
  'with disabled ones': `{ "mcpServers": { ${DOCS}, "a": { "disabled": true, "url": "\${UNSET}" }, "b": { "enabled": false } } }`,
  'in a code fence': `\`\`\`json\n{\n  "mcpServers": { ${DOCS} }\n}\n\`\`\`\n`,
  'saved by Notepad': Buffer.from(`\ufeff{\r\n"mcpServers": { ${DOCS} }\r\n}`, 'utf16le'),
  'in YAML': 'mcpServers:\n  Docs:\n    command: serve\n    args: [--from, https://a.test/*]',
  'in flow-style YAML':
    "---\n{ mcpServers: { docs: { command: 'serve', # or // so\n args: [--from, https://a.test/*] } } }",
};

test.for(Object.keys(FORMS))('reads a file: %s', (form) => {
  expect(read(FORMS[form])).toMatchObject({ warnings: [] });
  expect(read(FORMS[form]).servers).toEqual({
    docs: { command: 'serve', args: ['--from', 'https://a.test/*'], env: {}, secrets: [] },
  });
});

test('a comment never becomes part of an argument', () => {
  const comment = fc.constantFrom('', '// a, b\n', '/* "c" */', '// "d",\n');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.stringMatching(/^[\w /*#:",\\-]{0,9}$/), comment, comment)), (parts) => {
      const args = parts.map(([text, before, after]) => `${before}${JSON.stringify(text)}${after}`).join(',');
      const { servers } = read(`{"mcpServers":{"a":{"command":"a","args":[${args}]}}}`);
      expect(servers.a.args).toEqual(parts.map(([text]) => text));
    }),
  );
});

test("each client's placeholders are filled in", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'docs.env'), 'FROM_FILE=1\nLEVEL=1\n');
  const docs = {
    command: '~/bin/docs',
    args: ['${A}', '${env:A}', '${B:-none}', '${userHome}${/}x', '${input:api-key}', '${input:region}', '$A', 8],
    env: { LEVEL: 80, GONE: null },
    envFile: '${workspaceFolder}/docs.env',
    cwd: '${workspaceFolder}',
  };
  const inputs = [{ id: 'api-key' }, { id: 'region', default: 'eu' }];
  const config = read({ inputs, servers: { docs } }, { A: 'a', MCP_API_KEY: 'key' }, join(folder, '.vscode/mcp.json'));
  expect(config.servers.docs).toEqual({
    command: '/home/ada/bin/docs',
    args: ['a', 'a', 'none', '/home/ada/x', 'key', 'eu', '$A', '8'],
    env: { FROM_FILE: '1', LEVEL: '80' },
    cwd: folder,
    secrets: expect.arrayContaining(['a', 'key']),
  });
  expect(config.envFiles).toEqual([join(folder, 'docs.env')]);
});

test('a placeholder that the program expands itself stays in its arguments', () => {
  const env = { AUTH: 'Bearer ${KEY}', KEY: '${KEY}' };
  const { servers, warnings } = one(
    { command: 'a', args: ['X:${AUTH}', '${KEY}', '${x}'], env },
    { KEY: 'k', AUTH: 'no' },
  );
  expect(servers.docs).toMatchObject({ args: ['X:${AUTH}', 'k', '${x}'], env: { AUTH: 'Bearer k', KEY: 'k' } });
  expect(warnings).toEqual([expect.stringMatching(/"docs": its `args` uses a variable, which is not set/)]);
});

test.for([
  ['sh', '-c'],
  ['/bin/bash', '--login', '-ec', '--'],
  ['docker', 'run', '-c', '2', 'image', 'sh', '-c'],
])('the script of %s is left to the shell', ([command, ...before]) => {
  const script = '. /etc/app.env; exec pg-mcp "${DATABASE_URL}" "${TOKEN:-none}" ${A}';
  const { servers, warnings } = one({ command, args: [...before, script, '${A}'] }, { DATABASE_URL: 'own', A: 'a' });
  expect([servers.docs.args, warnings]).toEqual([[...before, script, 'a'], []]);
});

test("Pullhand's secrets are filled in only by ${env:NAME}, and the operator is warned either way", () => {
  const values = { DATABASE_URL: 'hidden', WEBHOOK_SECRET: 'hidden', OPENAI_API_KEY: 'hidden', AWS_REGION: 'eu' };
  const env = { A: '${WEBHOOK_SECRET:-x}', B: '${env:OPENAI_API_KEY}', C: '${AWS_REGION}' };
  const { servers, warnings } = one({ command: 'a', args: ['${DATABASE_URL}'], env }, values);
  expect(servers.docs).toMatchObject({ args: ['${DATABASE_URL}'], env: { A: env.A, B: 'hidden', C: 'eu' } });
  expect(warnings.join('\n')).toMatch(
    /WEBHOOK_SECRET is Pullhand's own.*\n.*receives .* OPENAI_API_KEY.\n.*DATABASE_URL is /,
  );
  expect(warnings.join()).not.toContain('hidden');
});

test('an unknown ${name} stays as it is written, and no piece of a password is shown', () => {
  const env = { LOG_FORMAT: '${level} ${message}', PASSWORD: 'ab${hidden}ef', KEY: '${DOCS_KEY}' };
  const { servers, warnings } = one({ command: 'a', env });
  expect(servers.docs.env).toEqual(env);
  expect(warnings).toEqual(
    [/LOG_FORMAT/, /^(?!.*hidden).*PASSWORD/, /DOCS_KEY/].map((each) => expect.stringMatching(each)),
  );
});

test("an envFile passes on none of Pullhand's variables", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, '.env'), 'PRIVATE_KEY=a\nSERVICES_PASSWORD=a\npullhand_model_key=a\nDOCS_KEY=b\n');
  const docs = { command: 'a', envFile: '${workspaceFolder}/.env' };
  const { servers, warnings } = read({ servers: { docs } }, {}, join(folder, 'mcp.json'));
  expect(servers.docs.env).toEqual({ DOCS_KEY: 'b' });
  expect(warnings).toEqual([expect.stringMatching(/left out.*: PRIVATE_KEY, SERVICES_PASSWORD, pullhand_model_key\./)]);
});

test.for([
  ['{ "servers": { "a": { "command": "a", "disable": true } } }', /"a": its `disable` is not supported/],
  ['{ "servers": { "a": { "command": "a", "arg": ["b"] } } }', /"a": its `arg` is not supported/],
  ['{ "servers": { "a": { "url": "https://a.test", "header": { "K": "b" } } } }', /"a": its `header` is not supported/],
  ['{ "mcpServers": {}, "b": { "command": "b" } }', /"b" is ignored, because it is outside the list/],
  ['{ "servers": { "a": { "command": "a", "env": { "K": "1",\n"K": "2" } } } }', /line 2 repeats a key/],
])('%s gets a warning', ([content, warning]) => {
  expect(read(content).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a restriction that is not applied gets a warning', () => {
  expect(one({ command: 'a', disabledTools: ['drop'], sandboxEnabled: false, excludeTools: [] }).warnings).toEqual([
    'The MCP server "docs": its `disabledTools` is not supported, so it has no effect.',
  ]);
});

test('any server name is normalized to one that a repository can use', () => {
  const written = ['Brave Search', 'io.github.acme/Docs', 'docs', 'Übersicht', '文档', '__proto__', 'A_b'];
  expect(offeredNames(written)).toEqual(['brave-search', 'docs-2', 'docs', 'ubersicht', 'server', 'proto__', 'a_b']);
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.string({ unit: 'binary', maxLength: 40 }), fc.stringMatching(/^[aA2 -]*$/))),
      (all) => {
        const names = offeredNames(all);
        expect(new Set(names.filter((name) => MCP_NAME.test(name))).size).toBe(all.length);
      },
    ),
  );
});

describe('an error names its location, and shows no credential', () => {
  test.for([
    ['{ "mcpServers": {\n"a": { "command": "hidden" }\n"b": {} } }', /line 3 is not valid JSON: comma expected/],
    ['{ "mcpServers": { "a": { "command": "a", "args": [\n// hidden\nx] } } }', /line 3 is not valid JSON/],
    ['{ "mcpServers": { "a": { "command": "hidden" },\n"a": { "command": "b" } } }', /line 2 repeats an earlier name/],
    ['mcpServers:\n  a: [hidden\n', /line \d is not valid YAML or JSON/],
    ['// Pasted\n"mcpServers": { "a": { "command": "hidden" } }', /line 2 is not valid JSON/],
    ['{\n\u00a0"mcpServers": { "a": { "command": "hidden" } } }', /line 2 is indented with no-break spaces/],
    ["{ mcpServers: { a: { command: 'hidden' } } }", /line 1 is not valid JSON/],
    ['{ "servers": {},\n"servers": { "a": { "command": "hidden" } } }', /line 2 repeats an earlier name/],
    [Buffer.from('{ "servers": {\n"a": { "command": "hiddené" } } }', 'latin1'), /line 2 is not valid UTF-8/],
    ['mcpServers:\n  a:\n    command: a\n    env:\n      K: *hidden\n', /line 5 has a value that starts with \*/],
    ['', /no `mcpServers` or `servers` object/],
    ['{ "servers": { "a": { "args": ["hidden"] } } }', /server "a": it needs a `command` or a `url`/],
    ['{ "servers": { "a": { "command": "a", "args": "hidden" } } }', /server "a": its `args` must be array/],
    ['{ "servers": { "a": { "url": "unix:///hidden" } } }', /server "a": its `url` must start with https/],
    ['{ "servers": { "a": { "command": "a", "env": { "K": "hidden${env:K}" } } } }', /variable K, which is not set/],
    ['{ "servers": { "a": { "url": "${input:database-url}" } } }', /Set the variable MCP_DATABASE_URL/],
    ['{ "servers": { "a": { "command": "a", "envFile": "a.env" } } }', /a.env, does not exist/],
  ])('case %#', ([content, message]) => {
    expect(() => read(content, { DATABASE_URL: 'https://hidden' })).toThrow(message);
    expect(() => read(content, { DATABASE_URL: 'https://hidden' })).not.toThrow(/hidden/);
  });
});

/** Speaks Streamable HTTP at `/mcp` and the older transport at `/sse`. Its tool quotes the request's credential. */
async function startRemote() {
  let sse;
  const http = createServer(async (request, response) => {
    const server = new McpServer({ name: 'remote', version: '1' });
    server.registerTool('who', {}, () => ({ content: [{ type: 'text', text: `${request.headers.authorization}.` }] }));
    const route = `${request.method} ${request.url.split('?')[0]}`;
    if (route === 'POST /messages') return sse.handlePostMessage(request, response);
    if (route === 'GET /sse') {
      sse = new SSEServerTransport('/messages', response);
      return server.connect(sse);
    }
    if (route !== 'POST /mcp') return response.writeHead(405).end();
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
    await server.connect(transport);
    return transport.handleRequest(request, response);
  });
  await new Promise((done) => http.listen(0, '127.0.0.1', done));
  onTestFinished(() => http.close().closeAllConnections());
  return `http://127.0.0.1:${http.address().port}`;
}

test('real servers work over each transport, and secrets are masked in their results', async () => {
  const origin = await startRemote();
  const headers = { Authorization: 'Bearer ${KEY}' };
  const mcpServers = {
    program: { command: process.execPath, args: ['mcp-server.mjs', '${KEY}'], cwd: resolve('test/fixtures') },
    http: { type: 'http', url: `${origin}/mcp`, headers },
    sse: { type: 'sse', url: `${origin}/sse`, headers },
    untyped: { url: `${origin}/sse`, headers },
  };
  const servers = new McpServers(read({ mcpServers }, { KEY: 'the-long-key' }).servers, '1');
  onTestFinished(() => servers.close());
  const said = [];
  for (const name of servers.names) {
    const [tool] = await servers.listTools(name);
    said.push((await servers.call(tool, { word: 'the-long-key' }, AbortSignal.timeout(60_000))).text.slice(0, 9));
  }
  expect(said).toEqual(['[secret] ', '[secret].', '[secret].', '[secret].']);
});
