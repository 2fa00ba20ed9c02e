import pTimeout from 'p-timeout';
import type { BrowserContext, Locator, Page } from 'playwright-core';
import { messageOf } from '../domain/common/errors.ts';
import { EnvironmentProblem, MAX_SNAPSHOT_BYTES } from '../domain/execution/environments.ts';
import type { EnvironmentState } from '../domain/execution/leases.ts';
import { PROXY_URL } from '../domain/execution/sandbox.ts';
import { oneLine, printable } from '../domain/text/clip.ts';
import type { Background } from './background.ts';
import { launchInSandbox } from './devtools.ts';
import type { Instance, InstanceOptions } from './instance.ts';
import { type AppOptions, ServedApp } from './served-app.ts';

export type PageAction =
  | { action: 'open'; url: string }
  | { action: 'click'; target: string }
  | { action: 'type'; target: string; text: string; submit?: boolean }
  | { action: 'read' | 'screenshot' };

export interface PageReport {
  url: string;
  /** The page's accessibility tree, in which each element has a ref. */
  outline: string;
  /** Why the action failed. */
  problem?: string;
  /** Errors on the console, dialogs and the like, since the last report. */
  pageEvents: string[];
  screenshot?: Uint8Array;
}

interface Saved {
  storage: Awaited<ReturnType<BrowserContext['storageState']>>;
  url: string;
  /** What the page's fields held, in order. */
  fields: string[];
  app: AppOptions | undefined;
}

const MS = { element: 5000, navigation: 30_000, settling: 200, whole: 90_000 };
const MAX_PAGE_EVENTS = 20;
const MAX_FIELDS = 50;
const FIELDS = 'input:visible:not([type=checkbox],[type=radio],[type=file]), textarea:visible';

/** The same addresses bypass the proxy as for a command. `<-loopback>` drops Chromium's own, wider list. */
const PROXY = { server: PROXY_URL, bypass: '<-loopback>,localhost,127.0.0.1,[::1],0.0.0.0,sandbox' };

export const isWeb = (url: string): boolean => /^https?:/.test(url);

const valuesOf = (fields: Locator): Promise<string[]> =>
  fields.evaluateAll((all, most) => all.slice(0, most).map((field) => String(Reflect.get(field, 'value'))), MAX_FIELDS);

/** Chromium in a sandbox of its own, on the task's network. */
export class BrowserInstance implements Instance {
  readonly app: ServedApp;
  readonly #process: Background;
  readonly #context: BrowserContext;
  /** The snapshot whose page is still to be opened. That happens at the first action, once the app is served again. */
  #unopened: Saved | undefined;
  #pageEvents: string[] = [];

  private constructor(
    options: InstanceOptions,
    process: Background,
    context: BrowserContext,
    saved: Saved | undefined,
  ) {
    this.app = new ServedApp(options, saved?.app);
    this.#process = process;
    this.#context = context;
    this.#unopened = saved;
    context.setDefaultTimeout(MS.element);
    context.setDefaultNavigationTimeout(MS.navigation);
    context.on('weberror', (event) => this.#note(`Uncaught: ${event.error().message}`));
    context.on('console', (line) => {
      if (line.type() === 'error' && !line.location().url.endsWith('/favicon.ico'))
        this.#note(`Console: ${line.text()}`);
    });
    context.on('dialog', (dialog) => {
      this.#note(`A dialog was accepted: ${dialog.message()}`);
      dialog.accept().catch(() => {});
    });
  }

  static async start(options: InstanceOptions, program: string): Promise<BrowserInstance> {
    const saved = options.saved && (JSON.parse(Buffer.from(options.saved).toString()) as Saved);
    const { width = 1280, height = 720 } = options.settings;
    const { browser, process } = await launchInSandbox(options.run, program);
    try {
      const context = await browser.newContext({
        viewport: { width, height },
        storageState: saved?.storage,
        acceptDownloads: false,
        proxy: options.sandbox.isConfined ? PROXY : undefined,
      });
      return new BrowserInstance(options, process, context, saved);
    } catch (error) {
      await process.stop();
      throw error;
    }
  }

  get ending(): string | undefined {
    return this.#process.ending;
  }

  #note(event: string): void {
    if (this.#pageEvents.length < MAX_PAGE_EVENTS) this.#pageEvents.push(oneLine(event, 500));
  }

  /** Returns the newest page, since a click may open another. */
  async #page(): Promise<Page> {
    return this.#context.pages().at(-1) ?? this.#context.newPage();
  }

  async #reopen(page: Page, { url, fields }: Saved): Promise<void> {
    await page.goto(url);
    await page.waitForTimeout(MS.settling);
    const found = page.locator(FIELDS);
    for (const [index, value] of (await valuesOf(found)).entries()) {
      const earlier = fields[index] ?? value;
      // Ignore failures to restore a field, since the page may have changed.
      if (earlier !== value)
        await found
          .nth(index)
          .fill(earlier, { timeout: 1000 })
          .catch(() => {});
    }
  }

  async #act(page: Page, request: PageAction): Promise<void> {
    const unopened = this.#unopened;
    this.#unopened = undefined;
    if (request.action === 'open') return void (await page.goto(request.url));
    if (unopened && isWeb(unopened.url)) await this.#reopen(page, unopened);
    if (!('target' in request)) return;
    const isRef = /^(f\d+)?e\d+$/.test(request.target);
    if (isRef && unopened)
      throw new Error('Nothing was done, since refs have changed. Choose one from the page as it is now.');
    const element = page.locator(isRef ? `aria-ref=${request.target}` : request.target);
    if (request.action === 'click') return element.click();
    if (await element.evaluate((node) => Reflect.get(node, 'tagName') === 'SELECT'))
      await element.selectOption(request.text);
    else await element.fill(request.text);
    if (request.submit) await element.press('Enter');
  }

  async #perform(request: PageAction): Promise<PageReport> {
    const problem = await this.#act(await this.#page(), request).then(
      () => undefined,
      (error: unknown) => oneLine(printable(messageOf(error)), 1000),
    );
    // Wait for the action's effects, such as a request and a redraw.
    await (await this.#page()).waitForTimeout(MS.settling);
    const page = await this.#page();
    await page.waitForLoadState().catch(() => this.#note('The page is still loading.'));
    const outline = await page.ariaSnapshot({ mode: 'ai', timeout: MS.navigation });
    const screenshot = request.action === 'screenshot' ? await page.screenshot({ timeout: MS.navigation }) : undefined;
    return { url: page.url(), outline, problem, screenshot, pageEvents: this.#pageEvents.splice(0) };
  }

  /** Stops the browser if `work` fails or times out, since a tab that hangs or crashes needs a new browser. */
  async #bounded<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
    try {
      return await pTimeout(work, { milliseconds: MS.whole, signal });
    } catch (error) {
      await this.#process.stop();
      signal?.throwIfAborted();
      throw new EnvironmentProblem(
        'stopped answering, and is started again at your next call.',
        oneLine(messageOf(error), 500),
      );
    }
  }

  perform(request: PageAction, signal: AbortSignal): Promise<PageReport> {
    return this.#bounded(this.#perform(request), signal);
  }

  async #save(): Promise<Saved> {
    if (this.#unopened) return { ...this.#unopened, app: this.app.options };
    const page = await this.#page();
    const fields = await valuesOf(page.locator(FIELDS)).catch(() => []);
    return { storage: await this.#context.storageState(), url: page.url(), fields, app: this.app.options };
  }

  /** Returns the browser's cookies, local storage and page, or undefined if they are too large. */
  async snapshot(signal?: AbortSignal): Promise<EnvironmentState | undefined> {
    const saved = await this.#bounded(this.#save(), signal);
    const content = Buffer.from(JSON.stringify(saved));
    return content.length <= MAX_SNAPSHOT_BYTES ? { content, address: oneLine(saved.url, 2000) } : undefined;
  }

  suspend(): Promise<EnvironmentState | undefined> {
    return this.snapshot().finally(() => this.stop());
  }

  async stop(): Promise<void> {
    await Promise.all([this.app.stop(), this.#process.stop()]);
  }
}
