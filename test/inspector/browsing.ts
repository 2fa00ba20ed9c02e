import axe from 'axe-core';
import { afterAll, beforeAll, expect } from 'vitest';
import { ensureInspectorBundle } from '../../src/roles/inspector-bundle.ts';
import { launchChromium } from '../support/chromium.ts';
import { API_TOKEN } from '../support/stack.ts';

const PHONE = { width: 375, height: 700 };
const DESKTOP = { width: 1280, height: 900 };

export async function signIn(page, token = API_TOKEN) {
  await page.getByLabel('API token').fill(token);
  await page.getByLabel('API token').press('Enter');
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const link = (scope, name) => scope.getByRole('link', { name, exact: true });
export const region = (page, name) => page.getByRole('region', { name });
export const sees = (scope, text) => scope.getByText(text).first().waitFor();
export const becomes = (page, status) => sees(page.getByRole('status', { name: "The run's status" }), status);
export const view = (page, name) => link(page.getByRole('navigation', { name: 'Views of the run' }), name).click();

export async function confirm(scope, verb) {
  await button(scope, verb).first().click();
  await button(scope.getByRole('dialog'), verb).click();
}

/** Adds `open`, which returns a page in a browser of its own, and checks afterwards what must hold for every page. */
export function withBrowser({ stack, test }) {
  let browser;
  beforeAll(async () => {
    [browser] = await Promise.all([launchChromium(), ensureInspectorBundle()]);
  });
  afterAll(() => browser?.close());

  return test.extend({
    open: async ({ task: _ }, use) => {
      const context = await browser.newContext({
        baseURL: stack.origin,
        viewport: DESKTOP,
        reducedMotion: 'reduce',
        ignoreHTTPSErrors: true,
      });
      context.setDefaultTimeout(90_000);
      const faults = [];
      context.on('weberror', (error) => faults.push(error.error().message));
      context.on('dialog', (dialog) => faults.push(`A script said ${dialog.message()}`) && dialog.dismiss());
      const allowed = [`${stack.origin}/`, `${stack.hub.origin}/login/oauth/authorize?`];
      context.on(
        'request',
        (request) => allowed.some((start) => request.url().startsWith(start)) || faults.push(request.url()),
      );
      context.on('console', (message) => {
        // What the policy refuses is reported here. So are answers such as 401, which the page expects.
        if (message.type() === 'error' && !/^Failed to load resource/.test(message.text())) faults.push(message.text());
      });
      await use(async (path, { isSignedIn = true } = {}) => {
        const page = await context.newPage();
        await page.goto(path);
        if (isSignedIn) await signIn(page);
        return page;
      });
      await context.close();
      expect(faults).toEqual([]);
    },
  });
}

/**
 * Returns axe's serious violations and any sideways scrolling, on a wide screen in the light theme and on a phone in
 * the dark one.
 */
export async function flawsOf(page) {
  if (await page.evaluate(() => !globalThis.axe)) await page.evaluate(axe.source);
  const flaws = [];
  for (const [colorScheme, viewport] of Object.entries({ dark: PHONE, light: DESKTOP })) {
    await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize(viewport)]);
    const { violations } = await page.evaluate(() => globalThis.axe.run({ resultTypes: ['violations'] }));
    for (const { id, impact, nodes } of violations)
      if (['serious', 'critical'].includes(impact)) flaws.push(`${colorScheme}: ${id}: ${nodes[0].html}`);
    if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth))
      flaws.push(`wider than ${viewport.width} pixels`);
  }
  return flaws;
}
