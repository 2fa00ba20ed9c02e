import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { Server } from 'proxy-chain';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { offlineEnv, offlinePreparation } from '../../src/domain/network/package-managers.ts';
import { routeOutbound } from '../../src/roles/outbound.ts';
import { toolchainsFor } from '../../src/roles/toolchains.ts';
import { noProgress } from '../../src/system/progress.ts';
import { trusting } from '../../src/toolchains/trust.ts';
import { bubblewrap, NO_HOSTS, newMounts } from '../support/sandboxes.ts';
import { scratchFolder } from '../support/shared.ts';

// These tests download real toolchains and packages. The toolchains stay in the user's cache.
const sandbox = await bubblewrap({ env: process.env, limits: { memoryMb: 4000, processes: 500 } });
const toolchains = toolchainsFor(new Env(process.env), sandbox, noProgress);
const ANY_HOST = { ...NO_HOSTS, allowed: ['*'] };

function workspaceWith(files, toolchain) {
  const mounts = newMounts();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(mounts.files, path)), { recursive: true });
    writeFileSync(join(mounts.files, path), String(text));
  }
  return async (script, more = {}) => {
    const command = { script: `set -e; ${script}`, toolchain, hosts: ANY_HOST, timeoutMs: 600_000, keepBytes: 9000 };
    const { exitCode, output } = recordOf(script, await sandbox.run(mounts, { ...command, ...more }));
    expect(exitCode, output).toBe(0);
    return output;
  };
}

const NODE = { 'package.json': '{"name": "a", "version": "1.0.0", "dependencies": {"is-number": "7.0.0"}}' };
const PYTHON = {
  'a/__init__.py': '',
  'pyproject.toml': `build-system = {requires = ["hatchling"], build-backend = "hatchling.build"}
project = {name = "a", version = "1", requires-python = ">=3.9", dependencies = ["six"]}`,
  'tox.ini': '[testenv]\ncommands = python -c "import six"',
};
const JAVA = {
  'src/test/java/ATest.java': 'public class ATest { @org.junit.Test public void passes() {} }',
  'build.gradle': `apply plugin: 'java'; repositories { mavenCentral() }
dependencies { testImplementation 'junit:junit:4.13.2' }`,
  'pom.xml': `<project><modelVersion>4.0.0</modelVersion><groupId>a</groupId><artifactId>a</artifactId><version>1</version>
<properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
<dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version></dependency>
</dependencies></project>`,
};
const GO = {
  'go.mod': 'module a\ngo 1.22\nrequire github.com/google/uuid v1.6.0',
  'a.go': `package main
// int one() { return 1; }
import "C"
import "github.com/google/uuid"
func main() { println(C.one(), uuid.NewString()) }`,
};
const RUST = {
  'Cargo.toml': 'package = {name = "a", version = "1.0.0", edition = "2021"}\ndependencies = {itoa = "=1.0.11"}',
  'rust-toolchain.toml': 'toolchain = {channel = "1.80", components = ["miri"]}',
  'src/main.rs': 'fn main() {}',
};

const SETUPS = {
  npm: { tools: {}, files: NODE, setup: 'npm install && npm ci' },
  pnpm: { tools: { node: '24' }, files: NODE, setup: 'npm i -g pnpm@11 && pnpm install --no-frozen-lockfile' },
  'Yarn 1': { tools: {}, files: NODE, setup: 'npm i -g yarn@1 && yarn install' },
  'Yarn 4': { tools: {}, files: NODE, setup: 'npm i -g @yarnpkg/cli-dist@4.9.2 && yarn install --no-immutable' },
  corepack: { tools: { node: '26' }, files: NODE, setup: 'corepack enable && test -L ~/.local/bin/pnpm' },
  Bun: { tools: { bun: '*' }, files: NODE, setup: 'bun install' },
  'pip and tox': { tools: { python: '3.14' }, files: PYTHON, setup: 'pip install -e . tox && tox -e py' },
  uv: { tools: { python: '3.14', uv: '*' }, files: PYTHON, setup: 'uv sync' },
  Go: { tools: { go: '1.22' }, files: GO, setup: 'go mod tidy && go run .' },
  Cargo: { tools: { rust: '1.80' }, files: RUST, setup: 'cargo build' },
  Maven: { tools: { java: '21', maven: '3.8' }, files: JAVA, setup: 'mvn -v | grep "version: 21" && mvn -B package' },
  Gradle: { tools: { java: '11', gradle: '8' }, files: JAVA, setup: 'gradle -v | grep "JVM: *11" && gradle test' },
  RubyGems: {
    tools: { ruby: '3.3' },
    files: { 'a.gemspec': 'Gem::Specification.new("a", "1") { |s| s.summary = s.author = "a" }' },
    setup: 'gem build a.gemspec && gem install --local a-1.gem && test -d ~/.gem/gems/a-1',
  },
};

test.each(Object.keys(SETUPS))('%s installs through the proxy, and again offline', async (name) => {
  const { tools, files, setup } = SETUPS[name];
  const { toolchain, notes } = await toolchains.provide({ tools, services: [] });
  expect(notes).toEqual([]);
  const run = workspaceWith(files, toolchain);
  await run(setup);
  await run(offlinePreparation(setup) ?? ':');
  await run(setup, { hosts: NO_HOSTS, env: offlineEnv([]) });
});

test("the services' programs are on the PATH", async () => {
  const services = [{ kind: 'postgres', version: '17' }, { kind: 'redis' }, { kind: 'valkey' }, { kind: 'mysql' }];
  const run = workspaceWith({}, (await toolchains.provide({ tools: {}, services })).toolchain);
  const script = 'for name in initdb psql redis-server valkey-server mysqld mysql; do $name --version; done';
  expect(await run(script)).toMatch(/^initdb \(PostgreSQL\) 17/);
});

/** Each of these asks the server for a path that starts with its name. */
const CLIENTS = {
  curl: 'curl $URL',
  git: 'git ls-remote $URL',
  npm: 'npm view --registry $URL a',
  bun: 'bun add --registry $URL a',
  pip: 'pip download --index-url $URL a',
  uv: 'echo a | uv pip compile --default-index $URL -',
  go: 'GOPROXY=$URL go list -m example.com/a@latest',
  cargo: 'cargo install --index sparse+$URL a',
  maven: `echo "<settings><mirrors><mirror><id>m</id><url>$URL</url><mirrorOf>*</mirrorOf></mirror></mirrors></settings>" > s.xml
mvn -s s.xml validate clean`,
  gradle: `echo "buildscript { repositories { maven { url '$URL' } }; dependencies { classpath 'a:a:1' } }" > build.gradle
gradle help`,
};

test('every package manager trusts an additional CA', async () => {
  const cwd = scratchFolder();
  const request = 'req -x509 -newkey rsa:2048 -nodes'.split(' ');
  await execa('openssl', [...request, ...'-subj /CN=ca -keyout ca.key -out ca.pem'.split(' ')], { cwd });
  const signed = '-subj /CN=localhost -CA ca.pem -CAkey ca.key -keyout - -addext subjectAltName=DNS:localhost';
  const leaf = [...request, ...signed.split(' '), '-addext', 'basicConstraints=CA:FALSE'];
  const { stdout: pem } = await execa('openssl', leaf, { cwd });
  const server = `const pem = ${JSON.stringify(pem)};
require('https').createServer({ key: pem, cert: pem }, (request, response) => {
  console.log(request.url.split('/')[1]);
  response.writeHead(404).end();
}).listen(8443)`;
  const tools = { bun: '*', python: '3.14', uv: '*', go: '1.22', rust: '1.80', java: '21', maven: '*', gradle: '8' };
  const { toolchain } = await toolchains.provide({ tools, services: [] });
  const files = { 'server.cjs': server, 'pom.xml': JAVA['pom.xml'] };
  const run = workspaceWith(files, (await trusting(join(cwd, 'ca.pem')))(toolchain));
  const calls = Object.entries(CLIENTS).map(([name, call]) => `(URL=https://localhost:8443/${name}/; ${call}) || true`);
  const script = `node server.cjs > asked & sleep 2; { ${calls.join('\n')}; } > /dev/null 2>&1; uniq asked`;
  expect((await run(script, { hosts: undefined })).split('\n')).toEqual(Object.keys(CLIENTS));
});

// This comes last, since it sends all of this process's requests to its proxy.
test("a worker without micromamba fetches it, and a toolchain, through the operator's proxy", async () => {
  let tunnels = 0;
  const proxy = new Server({ port: 0, host: '127.0.0.1', prepareRequestFunction: () => void tunnels++ });
  await proxy.listen();
  onTestFinished(() => proxy.close(true));
  vi.stubEnv('XDG_CACHE_HOME', scratchFolder());
  const address = `http://127.0.0.1:${proxy.port}`;
  const env = new Env({ ...process.env, PATH: scratchFolder(), https_proxy: address, no_proxy: 'none.test' });
  await routeOutbound(env);
  const provision = await toolchainsFor(env, sandbox, noProgress).provide({
    tools: { ninja: '1.10.2' },
    services: [],
  });
  expect(provision.notes).toEqual([]);
  expect(await workspaceWith({}, provision.toolchain)('ninja --version')).toBe('1.10.2');
  expect(tunnels).toBeGreaterThan(2);
});
