import { estimateMessages } from '../domain/agent/compaction.ts';
import { type Image, type Message, type Reply, type ToolDefinition, textOf } from '../domain/agent/conversation.ts';
import type { ModelChoices, ModelSettings } from '../domain/agent/model-settings.ts';
import { MAX_SILENCE_MS } from '../domain/common/duration.ts';
import { PullhandError } from '../domain/common/errors.ts';
import { clipEnd } from '../domain/text/clip.ts';
import { assertOwnership } from '../system/ownership.ts';
import { type Collected, collectReply } from './collect.ts';
import { type Reach, translateError } from './errors.ts';
import { outputLimitBeside, usualOutputLimit, windowNamedIn, wordsIn } from './limits.ts';
import { NO_USAGE, priceOf, windowOf } from './price.ts';
import { toPrompt } from './prompt.ts';
import { readProviderError } from './provider-error.ts';
import { PROVIDERS } from './providers/index.ts';
import type { Provider, Quirks } from './providers/provider.ts';
import { isForOneCall, quirkShownBy } from './quirks.ts';
import { portableSchema } from './schemas.ts';

export interface ModelRequest {
  messages: Message[];
  tools: ToolDefinition[];
  /** The images that the messages refer to, by hash. */
  images?: ReadonlyMap<string, Image>;
  /** The prompt's estimated size, and the server's input count for the previous call in this conversation. */
  tokens?: { estimate: number; lastInput: number };
  /** Sent as `x-pullhand-*` headers, so that a gateway can attribute the cost. */
  labels: { run: string; repo: string; stage: string; task?: string };
  signal: AbortSignal;
}

/** Carries a reply that cannot be used, so that its cost is still recorded. */
export class UnusableReply extends PullhandError {
  readonly reply: Reply;

  constructor(reply: Reply, ...failure: ConstructorParameters<typeof PullhandError>) {
    super(...failure);
    this.reply = reply;
  }
}

/** In a prompt with fewer words than this, a low token count does not prove that the server dropped text. */
const LEAST_WORDS = 1500;
/** A token count below this share of the expected count means that the server dropped text. */
const TOLERATED_SHARE = 0.85;

/** Holds all calls to one limit on spending. */
export interface Meter {
  /** Resolves if a call may be made. */
  admit(): Promise<void>;
  add(costUsd: number | null): void;
}

export class Model {
  readonly name: string;
  readonly hasPrice: boolean;
  /** The provider's prompt cache begins with the tools, so stages share it only if their tools are the same. */
  readonly cachesTools: boolean;
  /** The context window in tokens, if it is known or the server has named it. */
  window: number | undefined;
  meter: Meter | undefined;
  readonly #settings: ModelSettings;
  readonly #provider: Provider;
  readonly #quirks: Quirks;

  constructor(settings: ModelSettings, provider: Provider, quirks: Quirks, name: string) {
    this.name = name;
    this.hasPrice = settings.provider === 'openrouter' || priceOf(settings, NO_USAGE) !== null;
    this.cachesTools = settings.provider !== 'openai-compatible';
    this.window = settings.window ?? windowOf(settings);
    this.#settings = settings;
    this.#provider = provider;
    this.#quirks = quirks;
  }

  #outputLimitFor({ messages, tokens }: ModelRequest): number {
    const wanted = this.#settings.output ?? usualOutputLimit(this.#settings.id, this.window, messages);
    const accepted = Math.min(wanted, this.#quirks.outputLimit ?? wanted);
    return outputLimitBeside(tokens?.estimate ?? estimateMessages(messages), accepted, this.window);
  }

  async #stream(
    { messages, tools, images, labels, signal }: ModelRequest,
    limit: number,
    progress: { reach: Reach },
  ): Promise<Collected> {
    const { model, strictTools, options, repairStream } = this.#provider;
    const cacheMarker = this.#quirks.refusesCacheMarkers ? undefined : this.#provider.cacheMarker;
    // A server can keep a connection alive forever without sending anything.
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(new Error('The model sent nothing for 15 minutes.')), MAX_SILENCE_MS);
    try {
      // Streamed, because proxies drop a connection that is silent for minutes.
      const { stream } = await model.doStream({
        prompt: toPrompt(messages, { name: this.name, provider: this.#settings.provider, cacheMarker, images }),
        tools: tools.map(({ name, description, schema }) => ({
          type: 'function',
          name,
          description,
          inputSchema: portableSchema(schema),
          strict: strictTools,
        })),
        headers: {
          ...this.#settings.headers,
          ...Object.fromEntries(Object.entries(labels).map(([name, value]) => [`x-pullhand-${name}`, value])),
        },
        abortSignal: AbortSignal.any([signal, silence.signal]),
        maxOutputTokens: limit,
        includeRawChunks: Boolean(repairStream),
        ...options({ cacheKey: labels.run, maxOutputTokens: limit }),
      });
      progress.reach = 'stream';
      return await collectReply(repairStream ? stream.pipeThrough(repairStream()) : stream, (isOfReply) => {
        timer.refresh();
        if (isOfReply) progress.reach = 'reply';
      });
    } finally {
      clearTimeout(timer);
    }
  }

  async #streamAdapting(request: ModelRequest): Promise<Collected> {
    const { reasoning } = this.#settings;
    let limit = this.#outputLimitFor(request);
    let lastingLimit = this.#quirks.outputLimit;
    for (;;) {
      // Copy the quirks, since a concurrent call may add one that this request did not apply.
      const known = { ...this.#quirks };
      const progress: { reach: Reach } = { reach: 'none' };
      try {
        const collected = await this.#stream(request, limit, progress);
        this.#quirks.outputLimit = lastingLimit;
        return collected;
      } catch (thrown) {
        request.signal.throwIfAborted();
        const error = readProviderError(thrown, this.#settings);
        const named = windowNamedIn(error.raw);
        if (named) this.window = Math.min(named, this.window ?? named);
        const quirk = quirkShownBy(error, { quirks: known, outputLimit: limit, reasoning });
        if (!quirk) throw translateError(error, this.#settings, progress.reach);
        const { outputLimit, ...lasting } = quirk;
        Object.assign(this.#quirks, lasting);
        limit = outputLimit ?? limit;
        if (outputLimit && !isForOneCall(error)) lastingLimit = outputLimit;
      }
    }
  }

  /** Ollama drops the older messages of a long prompt without an error. Only its count of tokens shows that. */
  #requireWholePrompt({ messages, tools, tokens }: ModelRequest, reply: Reply): void {
    const { input, cacheRead } = reply.usage;
    if (this.#settings.provider !== 'openai-compatible' || !input || cacheRead) return;
    const words = wordsIn(messages, tools);
    // Chat templates drop earlier reasoning, so a prompt that has any may be smaller than the previous one.
    const hasReasoning = messages.some(
      (message) =>
        message.role === 'assistant' &&
        message.parts.some(
          (part) => part.type === 'reasoning' || (part.type === 'text' && /<\/think>/.test(part.text)),
        ),
    );
    const least = Math.max(words, hasReasoning ? 0 : (tokens?.lastInput ?? 0));
    if (least < LEAST_WORDS || input >= least * TOLERATED_SHARE) return;
    throw new UnusableReply(reply, 'ContextWindowExceeded', "The model's server silently dropped part of the prompt.", {
      output: `It counted ${input} tokens in a prompt of at least ${least}.`,
      next: "Ask the operator to raise the server's context window (for Ollama, `OLLAMA_CONTEXT_LENGTH`) and to set `PULLHAND_MODEL_CONTEXT` to it, then say CONTINUE.",
    });
  }

  /** Gets one reply. It does not retry during an outage; the caller decides that. */
  async call(request: ModelRequest): Promise<Reply> {
    await this.meter?.admit();
    await assertOwnership();
    const { parts, isCutOff, usage, reportedCost, refusal } = await this.#streamAdapting(request);
    const costUsd = usage ? priceOf(this.#settings, usage, reportedCost) : null;
    this.meter?.add(costUsd);
    const reply = { parts, isCutOff, usage: usage ?? NO_USAGE, costUsd, model: this.name };
    if (refusal) {
      const output = clipEnd(`${refusal}\n${textOf(parts)}`.trim(), 2000);
      throw new UnusableReply(reply, 'ModelRefused', 'The model refused to continue.', { output });
    }
    this.#requireWholePrompt(request, reply);
    return reply;
  }
}

const nameOf = ({ provider, id }: ModelSettings): string => `${provider}/${id}`;

export async function createModel(settings: ModelSettings, name = nameOf(settings)): Promise<Model> {
  const quirks: Quirks = {};
  return new Model(settings, await PROVIDERS[settings.provider](settings, quirks), quirks, name);
}

export async function createModels({
  usual,
  others,
  fallback,
}: ModelChoices<ModelSettings>): Promise<ModelChoices<Model>> {
  // Conversations identify a model by name, so the same model at another URL or account needs a distinct one.
  const twinName = fallback && nameOf(fallback) === nameOf(usual) ? `${nameOf(usual)} (fallback)` : undefined;
  return {
    usual: await createModel(usual),
    others: await Promise.all(others.map((other) => createModel(other))),
    fallback: fallback && (await createModel(fallback, twinName)),
  };
}
