import { html } from 'hono/html';
import type { Finding } from '../domain/common/finding.ts';

type Html = ReturnType<typeof html>;

/** The form as it was sent. */
export interface Choice {
  owner: string | undefined;
  organization: string;
  trustsAddress: boolean;
}

/** What these pages need beyond the inspector's stylesheet. */
export const OWN_STYLES = `
.registration { width: min(100%, 40rem); margin: 4vh auto; }
.registration fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
.registration legend { margin-bottom: 8px; padding: 0; }
.registration .choice { display: flex; gap: 8px; align-items: center; min-height: 28px; cursor: pointer; }
.registration .choice input { flex: none; min-height: 0; margin: 0; accent-color: var(--busy-fill); }
.registration .choice + .field { margin-left: 21px; }
.registration .field input { max-width: 18rem; }
`;

const BADGES = {
  ok: ['good', 'Works'],
  warning: ['ask', 'Warning'],
  failed: ['bad', 'Failed'],
  pending: ['busy', 'Checking'],
} as const;

function frame(title: string, content: Html, { refreshes = false } = {}): Html {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
${refreshes && html`<meta http-equiv="refresh" content="2">`}
<title>${title} · Pullhand</title>
<link rel="icon" href="/probot/icon.svg">
<link rel="stylesheet" href="/probot/styles.css">
</head>
<body>
<header class="top"><a class="brand" href="/"><img src="/probot/icon.svg" alt="" width="24" height="24">Pullhand</a></header>
<main><div class="registration stack"><h1>${title}</h1>${content}</div></main>
</body>
</html>`;
}

/** Renders a finding's backticks as `<code>`, since findings are written for a terminal. */
const withCode = (text: string): (Html | string)[] =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));

function checkRow(name: string, finding: Finding | undefined): Html {
  const [tone, label] = BADGES[finding?.status ?? 'pending'];
  return html`<li class="stack tight">
<div class="row"><h2>${name}</h2><span class="badge" data-tone="${tone}">${label}</span></div>
<p class="muted">${withCode(finding?.message ?? 'Testing the model with two short calls.')}</p>
</li>`;
}

interface ChoiceView {
  settings: Finding | undefined;
  model: Finding | undefined;
  address: Finding;
  isReady: boolean;
  isPrivate: boolean;
  choice: Choice;
  objection: string | undefined;
}

/**
 * The form for choosing the account. It has no default and does not post to GitHub, so one click cannot register an
 * App.
 */
function choiceForm({ address, isPrivate, choice, objection }: ChoiceView): Html {
  const radio = (value: string, label: string): Html =>
    html`<label class="choice"><input type="radio" name="owner" value="${value}" required ${choice.owner === value && 'checked'}>${label}</label>`;
  return html`<form class="card stack" action="/">
<fieldset class="stack tight">
<legend><h2>Whose repositories will it work on?</h2></legend>
${isPrivate && html`<p class="muted">The App will be private: it can be installed only on the account that you choose here.</p>`}
${radio('organization', "An organization's")}
<label class="field">The organization's name<input name="organization" value="${choice.organization}" autocapitalize="none" spellcheck="false"></label>
${radio('personal', "My personal account's")}
</fieldset>
${address.status === 'warning' && html`<label class="choice"><input type="checkbox" name="address" value="reachable" required ${choice.trustsAddress && 'checked'}>GitHub can reach the address, although this machine cannot</label>`}
${objection && html`<p class="notice" data-tone="bad" role="alert">${objection}</p>`}
<div class="row"><button class="primary">Continue</button></div>
</form>`;
}

export function choicePage(view: ChoiceView): Html {
  const { settings, model, address, isReady } = view;
  const isAllWell = !settings && model?.status === 'ok' && address.status === 'ok' && !view.objection;
  return frame(
    'Register the GitHub App',
    html`<p>This creates a GitHub App of your own, and saves its credentials in <code>.env</code> on this machine.</p>
<ul class="list">${settings && checkRow('The settings', settings)}${checkRow('The model', model)}${checkRow('The public address', address)}</ul>
${
  model &&
  !isAllWell &&
  html`<form class="row" method="post" action="/probot/check">
<button class="${isReady ? '' : 'primary'}">Check again</button><span class="muted">This reloads <code>.env</code>.</span>
</form>`
}
${!model && html`<form class="row" method="post" action="/probot/stop"><button>Stop waiting</button></form>`}
${isReady && choiceForm(view)}`,
    { refreshes: !model },
  );
}

interface ConfirmationView {
  webUrl: string;
  /** Empty for a personal account. */
  organization: string;
  isPrivate: boolean;
  hookUrl: string;
  callbackUrl: string;
  action: string;
  manifest: object;
}

function reachOf({ organization }: ConfirmationView): Html {
  const limits = organization
    ? html`It can be installed only on repositories of <strong>${organization}</strong>, and only its members can sign in to the inspector.`
    : html`It can be installed only on <strong>your own</strong> repositories, and on no organization's. Only you can sign in to the inspector with GitHub.`;
  return html`<div class="callout stack" data-tone="${organization ? 'busy' : 'ask'}">
<h2>A private App</h2>
<p>${limits}</p>
<p>To serve other accounts too, make it public later, under "Advanced" in its settings, and list them in <code>PULLHAND_ALLOWED_OWNERS</code>.</p>
</div>`;
}

export function confirmationPage(view: ConfirmationView): Html {
  const account = view.organization || 'your personal account';
  return frame(
    `Register it for ${account}?`,
    html`${view.isPrivate && reachOf(view)}
<form class="card stack" method="post" action="${view.action}">
<dl class="facts">
<div><dt>The App is created on</dt><dd><code>${new URL(view.webUrl).host}</code></dd></div>
<div><dt>Webhooks go to</dt><dd><code>${view.hookUrl}</code></dd></div>
<div><dt>Signing in returns to</dt><dd><code>${view.callbackUrl}</code></dd></div>
</dl>
<p>GitHub asks for the App's name, which becomes the handle that people mention, and then for its repositories.</p>
<input type="hidden" name="manifest" value="${JSON.stringify(view.manifest)}">
<div class="row"><button class="primary">Register for ${account}</button><a class="button" href="/">Choose another account</a></div>
</form>`,
  );
}

/** `again` is the address that repeats the step, if its failure may pass. */
export function problemPage(message: string, again?: string): Html {
  const advice = again
    ? html`<p>GitHub has made the App, and its credentials can be fetched for an hour. Keep this page open.</p>
<div class="row"><a class="button primary" href="${again}">Try again</a></div>`
    : html`<p>If GitHub has already made the App, delete it in GitHub's developer settings, so that its name is free.</p>
<div class="row"><a class="button primary" href="/">Begin again</a></div>`;
  return frame(
    'The App is not registered',
    html`<p class="notice" data-tone="bad" role="alert">${message}</p>${advice}`,
  );
}
