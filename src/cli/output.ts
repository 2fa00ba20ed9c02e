import colors from 'picocolors';
import type { Run, RunDetail } from '../client/index.ts';
import { hasAgents, outcomeOf, stageOutcomeOf } from '../client/outcome.ts';
import { spending } from '../domain/comments/parts.ts';
import { formatDollars } from '../domain/common/money.ts';
import type { Evidence } from '../domain/evidence/evidence.ts';
import type { Artifacts } from '../domain/run/artifacts.ts';
import { oneLine, printable } from '../domain/text/clip.ts';
import { describeFindings } from '../local/findings.ts';
import { colorStatus, table } from '../system/terminal.ts';

const LABEL_WIDTH = 7;

/** Labels for the outcomes that are not statuses. A status is printed as `--status` takes it. */
const OUTCOME_LABELS: Record<string, string> = {
  check_failed: 'check failed',
  not_checked: 'not checked',
  unchecked: 'not checked',
  needs_attention: 'needs attention',
};

const labelOf = (outcome: string): string => OUTCOME_LABELS[outcome] ?? outcome;

export function runTable(runs: Run[]): string {
  const cost = ({ cost_usd }: Run): string | null => (cost_usd === null ? null : formatDollars(cost_usd));
  const rows = runs.map((run) => [
    run.id,
    `${run.repo}${run.issue ? `#${run.issue}` : ''}`,
    labelOf(outcomeOf(run)),
    cost(run),
    run.created_at.slice(0, 16),
    run.error_code ?? run.pr_url,
  ]);
  return table(['ID', 'THREAD', 'STATUS', 'COST', 'CREATED (UTC)', 'RESULT'], rows);
}

export function describeQuestion(id: string, question: RunDetail['questions'][number]): string {
  const address = question.task ? `${question.task}: ` : '';
  const options = question.options.map((option, index) => `  ${index + 1}. ${option}`);
  const how = question.kind === 'question' ? `pullhand reply ${id} "${address}TEXT"` : `pullhand approve ${id}`;
  return printable([question.text, ...options, '', `To continue: ${how}`].join('\n'));
}

export function describeRun(run: RunDetail): string {
  const states = (parts: { name: string; status: string }[]): string =>
    parts.map(({ name, status }) => `${oneLine(name, 80)} ${colorStatus(labelOf(status))}`).join(', ');
  const kept = run.artifacts.find(({ kind }) => kind === 'workspace')?.content as Artifacts['workspace'] | undefined;
  const evidence = run.artifacts.findLast(({ kind }) => kind === 'check')?.content as Evidence | undefined;
  const verdict = run.verdict ?? run.check_result;
  const fields = {
    Run: run.id,
    Thread: `${run.repo}${run.issue ? `#${run.issue}` : ''}`,
    Status: colorStatus(labelOf(outcomeOf(run))),
    Error: run.error_code && `${run.error_code}: ${oneLine(run.error_message ?? '', 500)}`,
    Asked: `by ${run.requester} (${run.channel}) at ${run.created_at}`,
    Model: hasAgents(run) && run.model && `${run.model}, prompts ${run.prompt_version}`,
    Spent: `${spending({ costUsd: run.cost_usd, turns: run.turns })} · ${run.tokens.input} tokens in, ${run.tokens.output} out`,
    Stages: states(run.stages.map((stage) => ({ name: stage.name, status: stageOutcomeOf(run, stage) }))),
    Tasks: states(run.tasks.map(({ title, status }) => ({ name: title, status }))),
    Check: verdict && colorStatus(labelOf(verdict)),
    Tests: evidence?.findings && describeFindings(evidence.findings).join(`\n${' '.repeat(LABEL_WIDTH)}`),
    Kept: kept && `${kept.path} on ${kept.host}`,
    Branch: run.branch,
    Pull: run.pr_url && `${run.pr_url}${run.pr_outcome ? ` (${run.pr_outcome})` : ''}`,
  };
  const lines = Object.entries(fields).flatMap(([name, value]) => (value ? `${name.padEnd(LABEL_WIDTH)}${value}` : []));
  const asked = run.questions.flatMap((question) => [
    '',
    colors.bold('Waiting for an answer:'),
    describeQuestion(run.id, question),
  ]);
  return [...lines, ...asked].join('\n');
}
