// Writes a rehearsal's report: one HTML file that runs no script and loads nothing.
import { appendFile, rename, writeFile } from 'node:fs/promises';
import { html, raw } from 'hono/html';
import { type ConversationEvent, callsOf, textOf } from '../../domain/agent/conversation.ts';
import { formatDollars } from '../../domain/common/money.ts';
import { MARKS } from '../../domain/evidence/verdict.ts';
import { clipMiddle, oneLine, printable } from '../../domain/text/clip.ts';
import type { Outcome, Trajectory } from '../eval/results.ts';
import { isResolved, whyNotCounted } from '../eval/score.ts';
import type { EvalTask } from '../eval/tasks.ts';
import { type Html, PAGE_STYLE } from '../github/html.ts';
import { chartOf } from './chart.ts';
import { describeSearch, type Looked } from './history.ts';
import { cellsOf, describeComparison, describeVerdicts, SCORE_COLUMNS, type Summary } from './summary.ts';
import { textIn } from './task-file.ts';
import { nameOf, type Opened } from './variants.ts';

const SHOWN = { patch: 40_000, entry: 1500, log: 60_000 };

const STYLE = `${PAGE_STYLE}
body { max-width: 72rem; }
h2 { margin-top: 28px; font-size: 1.15rem; }
h4 { margin: 8px 0 4px; }
summary { cursor: pointer; }
th, td { text-align: left; }
.wide { overflow-x: auto; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)); gap: 0 12px; }
.pair pre { margin: 0; }
.resolved { color: light-dark(#136c34, #63d68c); }
.unresolved { color: light-dark(#b3261e, #ff9891); }
svg { display: block; max-width: 36rem; margin-top: 16px; font-size: 11px; fill: var(--muted); }
.grid { stroke: var(--line); }
.point { stroke: light-dark(#4338ca, #a9b2ff); stroke-width: 2; fill: light-dark(#4338ca, #a9b2ff); }
.point text { stroke: none; fill: light-dark(#fff, #0e1116); font-weight: bold; }`;

export interface Report {
  name: string;
  tasks: EvalTask[];
  variants: Opened[];
  summary: Summary;
  looked: Looked;
}

function diffOf(patch: string): Html {
  const lines = clipMiddle(patch, SHOWN.patch)
    .split('\n')
    .filter((line) => !/^(index |diff --git )/.test(line));
  const colour = (line: string): Html =>
    /^\+(?!\+\+ )/.test(line)
      ? html`<ins>${line}</ins>\n`
      : /^-(?!-- )/.test(line)
        ? html`<del>${line}</del>\n`
        : html`${line}\n`;
  return patch ? html`<pre>${lines.map(colour)}</pre>` : html`<p class="muted">There is no patch.</p>`;
}

function logOf({ run, events }: Trajectory): string {
  const entries = events.flatMap((each): string[] => {
    if (each.type === 'stage_status' && each.status === 'running') return [`● ${each.stage}`];
    const event = each as unknown as ConversationEvent;
    if (event.type === 'tool_result') return [event.result.text.replace(/^/gm, '    ')];
    if (event.type !== 'model_reply') return [];
    return [textOf(event.reply.parts), ...callsOf(event.reply.parts).map(({ name, input }) => `› ${name} ${input}`)];
  });
  const shown = [...entries, run.error_message ?? ''].filter((entry) => entry.trim());
  return clipMiddle(printable(shown.map((entry) => clipMiddle(entry, SHOWN.entry)).join('\n')), SHOWN.log);
}

function gradeOf(outcome: Outcome | undefined): Html {
  const status = !outcome || whyNotCounted(outcome) ? 'muted' : isResolved(outcome) ? 'resolved' : 'unresolved';
  return html`<b class="${status}">${status === 'muted' ? 'not counted' : status}</b>`;
}

async function attemptOf(task: EvalTask, variant: Opened): Promise<Html> {
  const outcome = variant.results.outcomes.get(task.instance_id);
  const trajectory = outcome && (await variant.results.read(task.instance_id));
  const heading = html`<h3>${nameOf(variant)}: ${gradeOf(outcome)}</h3>
    <p>${whyNotCounted(outcome) ?? outcome?.grade?.reason}</p>`;
  if (!outcome || !trajectory) return heading;
  const { verdict, turns, cost_usd, error_code } = outcome;
  const facts = [
    verdict && `Pullhand's verdict: ${MARKS[verdict]} ${verdict.replace('_', ' ')}`,
    error_code && `Ended with ${error_code}`,
    `${turns} calls`,
    cost_usd !== null && formatDollars(cost_usd),
  ];
  return html`${heading}<p class="muted">${facts.filter(Boolean).join(' · ')}</p>
    <div class="pair">
      <div><h4>The model's patch</h4>${diffOf(trajectory.prediction.model_patch)}</div>
      <div><h4>The real fix</h4>${diffOf(task.hidden?.patch ?? '')}</div>
    </div>
    <details><summary>Log</summary><pre>${logOf(trajectory)}</pre></details>`;
}

async function taskOf(task: EvalTask, variants: Opened[]): Promise<Html> {
  const { instance_id, problem_statement, hidden } = task;
  const title = oneLine(textIn(task, 'commit_message').split('\n')[0] ?? '', 200);
  const grades = variants.map(
    ({ results }, at) => html` · ${variants.length > 1 && `${at + 1}: `}${gradeOf(results.outcomes.get(instance_id))}`,
  );
  const attempts = await Promise.all(variants.map((variant) => attemptOf(task, variant)));
  return html`<article><details><summary><code>${instance_id}</code> ${title}${grades}</summary>
    <h3>The statement${textIn(task, 'statement_from') && `, from ${textIn(task, 'statement_from')}`}</h3>
    <pre>${problem_statement || 'It has none yet.'}</pre>
    <details><summary>The hidden tests: ${hidden?.FAIL_TO_PASS.length} must begin to pass, and ${hidden?.PASS_TO_PASS.length} keep passing</summary>
      <pre>${clipMiddle(hidden?.FAIL_TO_PASS.join('\n') ?? '', SHOWN.entry)}</pre>${diffOf(hidden?.test_patch ?? '')}</details>
    ${attempts}</details></article>`;
}

function figuresOf({ models, comparisons }: Summary): Html {
  const listOf = (title: string, items: string[]): Html | false =>
    items.length > 0 && html`<h2>${title}</h2><ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;
  const rows = models.map(
    (score, at) => html`<tr>${[at + 1, ...cellsOf(score)].map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  const notCounted = models.flatMap((score) =>
    score.not_counted.map(({ instance_id, reason }) => `${instance_id}, with ${nameOf(score)}: ${reason}`),
  );
  return html`<div class="wide" tabindex="0"><table><tr>${['#', ...SCORE_COLUMNS].map((name) => html`<th>${name}</th>`)}</tr>${rows}</table></div>
    ${chartOf(models)}
    ${listOf('Task by task', comparisons.map(describeComparison))}
    ${listOf(
      "What Pullhand's verdict was worth",
      models.flatMap((score) => describeVerdicts(score) ?? []),
    )}
    ${listOf('Counted neither way', notCounted)}`;
}

/** The tasks are appended one by one, so that only one task's logs are in memory. */
export async function writeReport(file: string, { name, tasks, variants, summary, looked }: Report): Promise<void> {
  const [searched, reasons] = describeSearch(looked);
  const draft = `${file}.draft`;
  const top = await html`<!doctype html>
    <html lang="en"><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="content-security-policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>Rehearsal on ${name}</title><style>${raw(STYLE)}</style>
    <main><h1>Rehearsal on ${name}</h1>
    <p class="muted">Each task is a past commit, graded by that commit's own tests. A model may have seen public commits in training.</p>
    ${variants.length > 0 && figuresOf(summary)}
    <h2>Tasks</h2><p>${searched}${reasons.length > 0 && ' Of the rest:'}</p>
    <ul>${reasons.map((reason) => html`<li>${reason}</li>`)}</ul>`;
  await writeFile(draft, String(top));
  for (const task of tasks) await appendFile(draft, String(await taskOf(task, variants)));
  await appendFile(draft, '</main></html>\n');
  await rename(draft, file);
}
