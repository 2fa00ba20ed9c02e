import { createHash } from 'node:crypto';
import type { Client } from '@modelcontextprotocol/sdk/client/index.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import pTimeout from 'p-timeout';
import type { McpServer, RemoteServer } from '../domain/agent/mcp-server.ts';
import { messageOf } from '../domain/common/errors.ts';
import type { ExternalTool } from '../domain/run/artifacts.ts';

const TIMEOUT_MS = { connect: 20_000, call: 5 * 60_000 };
/** The statuses with which a server that supports only HTTP with SSE rejects the newer transport. */
const ONLY_SSE = [400, 404, 405];
const MAX_TOOLS = 100;
/** Providers take tool names of up to 64 letters, digits, dashes and underscores. */
const MAX_NAME = 64;
/** Shorter values are not redacted: they are flags or numbers, and replacing them would garble results. */
const MIN_SECRET = 8;

function nameFor(server: string, tool: string): string {
  const name = `mcp__${server}__${tool}`;
  if (name.length <= MAX_NAME && /^[\w-]+$/.test(name)) return name;
  return `${name.replace(/[^\w-]/g, '_').slice(0, MAX_NAME - 7)}_${createHash('sha256').update(name).digest('hex').slice(0, 6)}`;
}

async function connectBy(transport: Transport, version: string): Promise<Client> {
  const client = new (await import('@modelcontextprotocol/sdk/client/index.js')).Client({ name: 'pullhand', version });
  try {
    // The SDK's own timeout starts only once the transport is open, and an event stream may never say that it is.
    await pTimeout(client.connect(transport), { milliseconds: TIMEOUT_MS.connect, message: 'It does not answer' });
    return client;
  } catch (error) {
    await client.close().catch(() => {});
    throw error;
  }
}

async function connectRemote({ url, headers, usesSse }: RemoteServer, version: string): Promise<Client> {
  const options = { requestInit: { headers } };
  const bySse = async (): Promise<Client> => {
    const { SSEClientTransport } = await import('@modelcontextprotocol/sdk/client/sse.js');
    return connectBy(new SSEClientTransport(new URL(url), options), version);
  };
  if (usesSse) return bySse();
  const { StreamableHTTPClientTransport } = await import('@modelcontextprotocol/sdk/client/streamableHttp.js');
  return connectBy(new StreamableHTTPClientTransport(new URL(url), options), version).catch((error: unknown) => {
    if (!ONLY_SSE.includes((error as { code?: number }).code ?? 0)) throw error;
    return bySse().catch(() => Promise.reject(error));
  });
}

async function connect(server: McpServer, version: string): Promise<Client> {
  if ('url' in server) return connectRemote(server, version);
  const { StdioClientTransport } = await import('@modelcontextprotocol/sdk/client/stdio.js');
  // A program gets the SDK's few safe variables and its own `env`, and none of Pullhand's.
  const { command, args, env, cwd } = server;
  return connectBy(new StdioClientTransport({ command, args, env, cwd, stderr: 'ignore' }), version);
}

function textOf({ content = [], structuredContent }: CallToolResult): string {
  const parts = content.map((part) => {
    if (part.type === 'resource' && 'text' in part.resource) return part.resource.text;
    return part.type === 'text'
      ? part.text
      : `(${part.type === 'resource_link' ? part.uri : `${part.type}, not shown`})`;
  });
  return parts.join('\n') || JSON.stringify(structuredContent ?? 'The tool gave no output.');
}

/** The operator's MCP servers. They are reached from the worker, so their credentials never enter a sandbox. */
export class McpServers {
  readonly #servers: Map<string, McpServer>;
  readonly #version: string;
  readonly #clients = new Map<string, Promise<Client>>();

  constructor(servers: Record<string, McpServer>, version: string) {
    this.#servers = new Map(Object.entries(servers));
    this.#version = version;
  }

  get names(): string[] {
    return [...this.#servers.keys()];
  }

  /** Removes a server's credentials from its output, since errors in particular may quote them. */
  #redact(name: string, text: string): string {
    const secrets = (this.#servers.get(name)?.secrets ?? [])
      .flatMap((value) => [value, ...value.split(' ')])
      .filter((value) => value.length >= MIN_SECRET);
    return secrets.reduce((redacted, secret) => redacted.replaceAll(secret, '[secret]'), text);
  }

  async #use<Result>(name: string, work: (client: Client) => Promise<Result>): Promise<Result> {
    const server = this.#servers.get(name);
    if (!server) throw new Error(`This worker has no MCP server named ${name}`);
    const pending = this.#clients.get(name) ?? connect(server, this.#version);
    this.#clients.set(name, pending);
    try {
      return await work(await pending);
    } catch (error) {
      // Other runs share the connection, so drop it only if a ping fails too.
      const isAlive = await pending
        .then((client) => client.ping({ timeout: TIMEOUT_MS.connect }))
        .then(
          () => true,
          () => false,
        );
      if (!isAlive && this.#clients.get(name) === pending) await this.#drop(name);
      throw new Error(this.#redact(name, messageOf(error)));
    }
  }

  async #drop(name: string): Promise<void> {
    const pending = this.#clients.get(name);
    this.#clients.delete(name);
    await pending?.then((client) => client.close()).catch(() => {});
  }

  listTools(server: string): Promise<ExternalTool[]> {
    return this.#use(server, async (client) => {
      let page = await client.listTools(undefined, { timeout: TIMEOUT_MS.connect });
      const tools = [...page.tools];
      while (page.nextCursor && page.tools.length && tools.length < MAX_TOOLS) {
        page = await client.listTools({ cursor: page.nextCursor }, { timeout: TIMEOUT_MS.connect });
        tools.push(...page.tools);
      }
      return tools.slice(0, MAX_TOOLS).map(({ name: tool, description = '', inputSchema, annotations }) => ({
        server,
        tool,
        name: nameFor(server, tool),
        description: this.#redact(server, description),
        schema: inputSchema,
        isRepeatable: Boolean(annotations?.readOnlyHint || annotations?.idempotentHint),
      }));
    });
  }

  call(
    { server, tool }: ExternalTool,
    input: Record<string, unknown>,
    signal: AbortSignal,
  ): Promise<{ text: string; isError: boolean }> {
    return this.#use(server, async (client) => {
      const result = (await client.callTool({ name: tool, arguments: input }, undefined, {
        signal,
        timeout: TIMEOUT_MS.call,
      })) as CallToolResult;
      return { text: this.#redact(server, textOf(result)), isError: result.isError ?? false };
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#clients.keys()].map((name) => this.#drop(name)));
  }
}
