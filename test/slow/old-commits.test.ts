import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bisected as bisectedWith } from '../support/bisect.ts';

/** The machine's mirrors and certificates are in its environment. */
const bisected = (commits, uncommitted, options) =>
  bisectedWith(commits, uncommitted, { env: process.env, ...options });

/** MarkupSafe 2.1 of February 2022 removed `soft_unicode`. */
const price = (name: string, round: string) => ({
  'price.py': `import math\nfrom markupsafe import ${name} as text\n\ndef shown(n):\n    return text(math.${round}(n))\n`,
});
const SHOWN = {
  'test_price.py': 'import price\n\ndef test_up():\n    got = price.shown(2.5)\n    assert got == "3"\n',
};
const TESTS = { 'test_nothing.py': 'def test_nothing():\n    pass\n' };
const SETUP_PY = `from setuptools import setup\nsetup(name="price", py_modules=["price"], install_requires=["markupsafe"])`;
const FLIT = `[build-system]
requires = ["flit_core>=3.2,<4"]
build-backend = "flit_core.buildapi"
[project]
name = "price"
version = "1"
description = ""
requires-python = ">=3.8"
dependencies = ["markupsafe"]
`;
const INDEX_TYPE = 'application/vnd.pypi.simple.v1+json';
const written = (setup: string) => ({ '.github/pullhand.yml': `setup: ${setup}\ncheck: python -m pytest` });

describe("commits that cannot run on today's dependencies are tried as of their date", () => {
  test.for([
    ['pip, and the pytest of that time', { 'setup.py': SETUP_PY }, 2020],
    ['a build backend that had no editable installs', { 'pyproject.toml': FLIT }, 2021],
    ['uv', { 'pyproject.toml': `${FLIT}[tool.uv]\ndev-dependencies = ["pytest"]\n` }, 2021],
    ['a written setup', { 'setup.py': SETUP_PY, ...written('python -m pip install -e . pytest') }, 2020],
  ])('with %s', async ([, manifests, year]) => {
    const start = { ...manifests, ...TESTS, ...price('soft_unicode', 'ceil') };
    const commits = [price('soft_unicode', 'floor'), price('soft_str', 'floor')];
    const dates = [`${year}-04-01`, `${year}-04-02`, '2022-03-01'];
    expect(await bisected(commits, SHOWN, { start, dates })).toMatchObject({ subject: 'Commit 0 (#1)' });
  });

  test('where other tests do not load, which the pytest of that time cannot skip', async () => {
    const start = {
      'setup.py': SETUP_PY,
      '.github/pullhand.yml': 'setup: pip install -e . pytest\ncheck: python -m pytest tests examples',
      'tests/test_other.py': 'import missing\n',
      'examples/shop/conftest.py': 'import missing\n',
      'examples/shop/test_shop.py': '',
      ...price('soft_unicode', 'ceil'),
    };
    const mended = { 'tests/test_other.py': TESTS['test_nothing.py'], 'examples/shop/conftest.py': '' };
    const commits = [{ ...price('soft_str', 'floor'), ...mended }];
    const uncommitted = { 'tests/test_price.py': SHOWN['test_price.py'] };
    const dates = ['2020-04-01', '2022-03-01'];
    expect(await bisected(commits, uncommitted, { start, dates })).toMatchObject({ subject: 'Commit 0 (#1)' });
  });

  test('with a dependency that warns when it is compiled', async () => {
    const start = {
      ...TESTS,
      'requirements.txt': 'markupsafe\nblinker\n',
      'pytest.ini': '[pytest]\nfilterwarnings = error\n',
      'conftest.py': 'import blinker\n',
      ...price('soft_unicode', 'ceil'),
    };
    const commits = [price('soft_unicode', 'floor'), price('soft_str', 'floor')];
    const dates = ['2020-09-01', '2020-09-02', '2022-03-01'];
    expect(await bisected(commits, SHOWN, { start, dates })).toMatchObject({ subject: 'Commit 0 (#1)' });
  });

  test.for([
    ['gives dates', true, { subject: 'Commit 0 (#1)' }],
    ['gives none, so that they stay unknown', false, { culprit: null, end: 'cannot_run' }],
  ])("from pip's mirror, which %s", async ([, hasDates, found]) => {
    const clients = new Set();
    const mirror = createServer(async ({ url, headers }, response) => {
      clients.add(headers['user-agent']?.split('/')[0]);
      const index = await fetch(`https://pypi.org/simple${url}`, { headers: { accept: INDEX_TYPE } });
      const text = await index.text();
      response.writeHead(index.status, { 'content-type': INDEX_TYPE });
      response.end(hasDates ? text : text.replaceAll('"upload-time"', '"other"'));
    });
    // In a sandbox, 127.0.0.1 is the sandbox itself.
    await once(mirror.listen(0, '127.0.0.2'), 'listening');
    onTestFinished(() => void mirror.close());
    const host = `127.0.0.2:${mirror.address().port}`;
    const env = { ...process.env, PIP_INDEX_URL: `http://${host}`, PULLHAND_SETUP_HOSTS: `*,${host}` };
    const start = { 'setup.py': SETUP_PY, ...TESTS, ...price('soft_unicode', 'ceil') };
    const dates = ['2020-04-01', '2022-03-01'];
    expect(await bisected([price('soft_str', 'floor')], SHOWN, { start, dates, env })).toMatchObject(found);
    expect([...clients]).toEqual(['pip', 'uv']);
  });

  test('and no commit is blamed for what a later dependency broke', async () => {
    const start = { 'setup.py': SETUP_PY, ...TESTS, ...price('soft_unicode', 'ceil') };
    const body =
      'import markupsafe, price\n\ndef test_old():\n    major = markupsafe.__version__[0]\n    assert major == "1"\n';
    const dates = ['2020-04-01', '2022-03-01'];
    expect(await bisected([price('soft_str', 'ceil')], { 'test_price.py': body }, { start, dates })).toMatchObject({
      status: 'reproduced',
      culprit: null,
      last_good: null,
      end: 'dependencies',
    });
  });
});
