import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect } from 'vitest';
import { API_VERSION } from '../../src/github/client.ts';
import { ensurePackagePart } from './npm-package.ts';
import { shared } from './shared.ts';

const DESCRIPTION_FILE = await ensurePackagePart({
  spec: '@octokit/openapi@24.0.0',
  integrity: 'sha512-KIpEIm6oND1tyTT3m/xyJZVJuduifs9BKLevaIjm+MBheg4ossTzLrx2leNgJoXccoIx5SjGGH/Esu/yecjirg==',
  path: 'generated/api.github.com.json',
});

const ROOTS = /^\/(app|app-manifests|repos|users?)(\/|$)/;
const METHODS = ['get', 'post', 'put', 'patch', 'delete'];
const PROSE = ['description', 'example', 'examples'];
/** The description lacks these: GraphQL, and the addresses by id to which GitHub redirects. */
const UNDESCRIBED = /^\/api\/(graphql$|v3\/repositories\/)/;

/** Returns the parameters and bodies of the operations that an App uses, which are a thirtieth of the description. */
function extractOperations() {
  const spec = JSON.parse(readFileSync(DESCRIPTION_FILE, 'utf8'));
  function resolved(node) {
    if (typeof node !== 'object' || !node) return node;
    if (Array.isArray(node)) return node.map(resolved);
    if (node.$ref)
      return resolved(
        node.$ref
          .split('/')
          .slice(1)
          .reduce((parent, name) => parent[name], spec),
      );
    // Ajv takes `nullable` only beside a `type`.
    if (node.nullable === true && !node.type)
      return { anyOf: [{ type: 'null' }, resolved({ ...node, nullable: undefined })] };
    // A schema's property may itself be called `description`, and is then an object.
    const kept = Object.entries(node).filter(([key, value]) => !PROSE.includes(key) || value?.type);
    return Object.fromEntries(kept.map(([key, value]) => [key, resolved(value)]));
  }
  return Object.entries(spec.paths)
    .filter(([template]) => ROOTS.test(template))
    .flatMap(([template, item]) =>
      METHODS.filter((method) => item[method]).map((method) => ({
        method: method.toUpperCase(),
        template,
        isDeprecated: item[method].deprecated,
        parameters: resolved(item[method].parameters ?? []),
        body: resolved(item[method].requestBody?.content['application/json']?.schema),
      })),
    );
}

/** The description has 13 MB, so the first process that needs it leaves the extract for the others. */
function loadOperations() {
  const file = join(shared.root, 'github-operations.json');
  if (!existsSync(file)) {
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, JSON.stringify(extractOperations()));
    renameSync(draft, file);
  }
  const literalsOf = ({ template }) => template.replace(/\{\w+\}/g, '').length;
  return JSON.parse(readFileSync(file, 'utf8'))
    .map((operation) => ({ ...operation, pattern: patternOf(operation) }))
    .sort((one, other) => literalsOf(other) - literalsOf(one));
}

/** Octokit encodes the slashes in a parameter, so each is one segment. A repository's top folder has an empty path. */
function patternOf({ template }) {
  const source = template.replace(/\/contents\/\{path\}$/, '/contents(?:/{path})?');
  return new RegExp(
    `^/api/v3${source.replace(/\{([\w-]+)\}/g, (_, name) => `(?<${name.replaceAll('-', '_')}>[^/]+)`)}$`,
  );
}

const options = { strict: false, validateFormats: false, validateSchema: false };
const ofBodies = new Ajv(options);
const ofParameters = new Ajv({ ...options, coerceTypes: true });

function compile({ parameters, body }) {
  const own = parameters.filter((parameter) => parameter.in === 'query' || parameter.in === 'path');
  return {
    parameters: ofParameters.compile({
      type: 'object',
      properties: Object.fromEntries(own.map(({ name, schema }) => [name, schema])),
      required: own.filter(({ required }) => required).map(({ name }) => name),
      additionalProperties: false,
    }),
    // GitHub ignores a field that it does not know, so a misspelt one would have no effect.
    body: ofBodies.compile(
      body?.properties ? { additionalProperties: false, ...body } : (body ?? { maxProperties: 0 }),
    ),
  };
}

let operations;

/** Returns what is wrong with a request by GitHub's own description of its REST API, or undefined. */
export function violationOf({ method, url, version, body }) {
  const { pathname, searchParams } = new URL(url);
  if (UNDESCRIBED.test(pathname)) return undefined;
  operations ??= loadOperations();
  const operation = operations.find((each) => each.method === method && each.pattern.test(pathname));
  if (!operation) return `${method} ${pathname}: there is no such operation`;
  const name = `${method} ${operation.template}`;
  if (operation.isDeprecated) return `${name}: it is deprecated`;
  if (version !== API_VERSION) return `${name}: it names no API version`;

  operation.checks ??= compile(operation);
  const inPath = Object.entries(operation.pattern.exec(pathname).groups ?? {});
  const parameters = Object.fromEntries([
    ...inPath.map(([key, value]) => [key, decodeURIComponent(value ?? '')]),
    // The local GitHub's own links name a page, where GitHub's may name a cursor.
    ...[...searchParams].filter(([key]) => key !== 'page'),
  ]);
  for (const [part, value] of Object.entries({ parameters, body: JSON.parse(body || '{}') })) {
    const check = operation.checks[part];
    if (!check(value)) return `${name}: ${JSON.stringify(check.errors[0])} in its ${part}`;
  }
  return undefined;
}

/** Wraps a local GitHub's `intercept`. Closing `lifetime` then fails if any request was against the description. */
export function checkingRequests(lifetime, intercept) {
  const violations = new Set();
  lifetime.defer(() => expect([...violations], "requests that GitHub's API description does not allow").toEqual([]));
  return async (c, next) => {
    const { method, url } = c.req;
    const version = c.req.header('x-github-api-version');
    const violation = violationOf({ method, url, version, body: await c.req.text() });
    if (violation) violations.add(violation);
    return intercept(c, next);
  };
}
