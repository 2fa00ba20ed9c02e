import { randomUUID } from 'node:crypto';
import pTimeout from 'p-timeout';
import { REGISTRATION_HEADER, type Readiness } from '../app/registration.ts';
import { Env } from '../config/env.ts';
import { readGitHubUrls } from '../config/github.ts';
import { readPublicUrl } from '../config/inspector.ts';
import { readAdmission } from '../config/limits.ts';
import { hasModel, NO_MODEL, readModelChoices } from '../config/model.ts';
import { readListening } from '../config/roles.ts';
import { type Finding, failed, ok, warning } from '../domain/common/finding.ts';
import { WEBHOOK_PATH } from '../domain/network/http.ts';
import { isOutOfReach } from '../domain/network/reachability.ts';
import type { Progress } from '../system/progress.ts';
import { requireValidSettings } from './all-settings.ts';
import { failureOf, modelFinding } from './model-check.ts';
import { describeAnswer, pingWebhook, whyNoChannel } from './webhook-probe.ts';

type Addresses = Pick<Readiness, 'address' | 'hookUrl' | 'inspectorUrl'>;

/** How long the page waits for the model check before showing it as still in progress. */
const PATIENCE_MS = 3000;

const NEEDS_ADDRESS =
  'Put a public HTTPS address in front of PORT, and set `PULLHAND_PUBLIC_URL` to it or open this page at that address. For a trial, set `WEBHOOK_PROXY_URL` to a smee.io channel.';

async function checkChannel(proxyUrl: string): Promise<Finding> {
  const problem = await whyNoChannel(proxyUrl);
  return problem
    ? failed(`\`WEBHOOK_PROXY_URL\` is not a working webhook channel (${problem}).`)
    : ok('`WEBHOOK_PROXY_URL` answers. It is for trials: anyone who knows its address can read the webhooks.');
}

function checkSettings(env: Env, warnings: string[]): Finding | undefined {
  try {
    requireValidSettings(env);
  } catch (error) {
    return failed([failureOf(error).message, ...warnings].join(' '));
  }
  return warnings.length ? warning(warnings.join(' ')) : undefined;
}

const STOPPED = failed('The check was stopped before the model answered. Correct its settings, and check again.');

/** The checks that must pass before an App is registered: GitHub stores the webhook URL, and a model that is set must work. */
export class RegistrationChecks {
  readonly id = randomUUID();
  /** The settings, as they were last read. */
  env: Env;
  readonly #progress: Progress;
  readonly #signal: AbortSignal;
  /** What was wrong with the settings when they were last read. */
  #settings: Finding | undefined;
  #model: { settings: string; done: Promise<void>; finding?: Finding; stop?: AbortController } | undefined;

  constructor(env: Env, progress: Progress, signal: AbortSignal) {
    this.env = env;
    this.#progress = progress;
    this.#signal = signal;
    this.#settings = checkSettings(env, env.warnings);
  }

  /**
   * Checks the model, unless it has passed with these settings: anyone who reaches the page can trigger these paid
   * calls.
   */
  tryModel(): void {
    const last = this.#model;
    if (last && !last.finding) return;
    const settings = JSON.stringify(this.env.values);
    if (last?.settings === settings && last.finding?.status !== 'failed') return;
    const stop = new AbortController();
    const signal = AbortSignal.any([this.#signal, stop.signal]);
    const attempt = async (): Promise<Finding> => {
      if (!hasModel(this.env)) return warning(NO_MODEL);
      const { usual } = readModelChoices(this.env);
      return this.#progress(`Trying ${usual.provider}/${usual.id}`, () => modelFinding(usual, signal));
    };
    const done = attempt()
      .catch(failureOf)
      .then((finding) => {
        if (signal.aborted) return;
        if (finding.status !== 'ok') console.error(`The model: ${finding.message}`);
        this.#model = { settings, done, finding };
      });
    this.#model = { settings, done, stop };
  }

  stopWaiting(): void {
    if (!this.#model?.stop) return;
    this.#model.stop.abort();
    this.#model = { settings: this.#model.settings, done: Promise.resolve(), finding: STOPPED };
  }

  /** Reloads the settings, but keeps the host, port and GitHub host that the page started with. */
  #readAgain(): Finding | undefined {
    const { HOST, PORT, GHE_HOST, GHE_PROTOCOL } = this.env.values;
    const fresh = Env.load();
    this.env = fresh.with({ HOST, PORT, GHE_HOST, GHE_PROTOCOL });
    this.tryModel();
    const [named, used] = [fresh, this.env].map((env) => readGitHubUrls(env).webUrl);
    if (named !== used) {
      const problem = `\`GHE_HOST\` now means \`${named}\`, but this page was made for \`${used}\`. Restart Pullhand.`;
      return failed([problem, ...fresh.warnings].join(' '));
    }
    const moved = (['HOST', 'PORT'] as const).filter((name) => fresh.text(name) !== this.env.text(name));
    return checkSettings(this.env, [
      ...moved.map((name) => `The new \`${name}\` takes effect after a restart.`),
      ...fresh.warnings,
    ]);
  }

  checkAgain(): void {
    const before = this.#settings?.message;
    try {
      this.#settings = this.#readAgain();
    } catch (error) {
      this.#settings = failureOf(error);
    }
    // Print only when the message changes, since anyone who reaches the page can trigger this check.
    if (this.#settings && this.#settings.message !== before) console.error(`The settings: ${this.#settings.message}`);
  }

  /** Checks the webhook URL. Only a URL from the settings is fetched, never one that a visitor supplies. */
  async #address(origin: string): Promise<Addresses> {
    const { proxyUrl } = readListening(this.env);
    const { webUrl } = readGitHubUrls(this.env);
    const publicUrl = readPublicUrl(this.env);
    const inspectorUrl = publicUrl ?? origin;
    if (proxyUrl) return { inspectorUrl, hookUrl: proxyUrl, address: await checkChannel(proxyUrl) };

    // The inspector may be on a private network while the page was opened by the webhook's public name.
    const base = [publicUrl, origin].find((each) => each && !isOutOfReach(each, webUrl));
    const hookUrl = `${base ?? inspectorUrl}${WEBHOOK_PATH}`;
    const withFinding = (address: Finding): Addresses => ({ inspectorUrl, hookUrl, address });
    if (!base) return withFinding(failed(`GitHub cannot reach \`${inspectorUrl}\`. ${NEEDS_ADDRESS}`));
    if (base !== publicUrl)
      return withFinding(ok(`You reached this page at \`${base}\`, so GitHub will send its webhooks there.`));
    const answer = await pingWebhook(hookUrl, this.id);
    if ('headers' in answer && answer.headers.get(REGISTRATION_HEADER) === this.id)
      return withFinding(ok(`\`${hookUrl}\` leads to this server.`));
    // Only a warning, since many networks do not let a machine reach its own public address.
    const advice = 'Check `PULLHAND_PUBLIC_URL`, and any proxy in front of PORT.';
    return withFinding(warning(`GitHub would send to \`${hookUrl}\`. ${describeAnswer(answer)} ${advice}`));
  }

  async readiness(origin: string): Promise<Readiness> {
    const waited = pTimeout(Promise.resolve(this.#model?.done), { milliseconds: PATIENCE_MS, message: false });
    const found = await this.#address(origin)
      .then((address) => ({ ...address, allowedOwners: readAdmission(this.env).owners }))
      .catch((error) => ({ address: failureOf(error), hookUrl: '', inspectorUrl: origin, allowedOwners: undefined }));
    await waited;
    return { ...found, settings: this.#settings, model: this.#model?.finding };
  }
}
