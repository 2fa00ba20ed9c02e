import colors from 'picocolors';
import { followOutput, type PullhandClient } from '../client/index.ts';
import { type ConversationEvent, callsOf, type ToolCall } from '../domain/agent/conversation.ts';
import type { Failure } from '../domain/common/errors.ts';
import type { Evidence } from '../domain/evidence/evidence.ts';
import { headlineOf, verdictOf } from '../domain/evidence/verdict.ts';
import type { CommandRecord } from '../domain/execution/sandbox.ts';
import { STAGES } from '../domain/pipelines/pipelines.ts';
import { describeTool } from '../domain/recipe/recipe.ts';
import type { ArtifactKind, Artifacts, RunRecipe } from '../domain/run/artifacts.ts';
import { oneLine, printable } from '../domain/text/clip.ts';
import type { RunEvent } from '../store/events.ts';
import { describeFindings } from './findings.ts';
import { OutputPrinter, secondsToSign } from './output-printer.ts';

const SHOWN_OUTPUT_LINES = 12;

/** What the run is doing after an event of each type. */
const ACTIVITIES: Record<string, string> = {
  turn_input: 'Waiting for the model',
  tool_result: 'Waiting for the model or its next command',
  model_reply: 'The command is running',
};

const indent = (text: string, margin = '  '): string => printable(text).trim().replace(/^/gm, margin);

function printLines(lines: string[]): void {
  if (lines.some(Boolean)) console.log(colors.dim(indent(lines.join('\n'), '    ')));
}

const printStart = (text: string): void => printLines(text.trim().split('\n', SHOWN_OUTPUT_LINES));
const printEnd = (text: string): void => printLines(text.trim().split('\n').slice(-SHOWN_OUTPUT_LINES));

/** Returns a comment's text for the terminal: without its marker, its folded output or its HTML escapes. */
function plain(markdown: string): string {
  return markdown
    .replace(/\n*<!-- pullhand:\w+ -->$/, '')
    .replace(/^<details><summary>Output [\s\S]*?^<\/details>\n*/gm, '')
    .replace(/^<details><summary>(.*)<\/summary>$/gm, '$1:')
    .replace(/^<\/details>$|\u200b/gm, '')
    .replaceAll('&lt;', '<');
}

function describeCall({ name, input }: ToolCall): string {
  const [, subject = '""'] = input.match(/"(?:command|path|question)"\s*:\s*("(?:\\.|[^"\\])*")/) ?? [];
  return `${name} ${subject.slice(1, -1).replace(/\\(.)/g, (_, escaped: string) => (/[nt]/.test(escaped) ? ' ' : escaped))}`;
}

export type ArtifactSource = <Kind extends ArtifactKind>(kind: Kind, key: string) => Promise<Artifacts[Kind]>;

/** Prints a run's progress in the terminal. Whatever others wrote is stripped of terminal escapes. */
export class Narrator {
  readonly #artifactOf: ArtifactSource;
  readonly #seenStages = new Set<unknown>();
  readonly #output = new OutputPrinter();
  #last = { at: Date.now(), activity: 'Still working', signs: 0 };

  constructor(artifactOf: ArtifactSource) {
    this.#artifactOf = artifactOf;
  }

  /** Prints the output of the run's commands as they run, until the run ends or `signal` aborts. */
  async showOutput(client: PullhandClient, runId: string, signal?: AbortSignal): Promise<void> {
    try {
      for await (const update of followOutput(client, runId, signal)) {
        this.#output.update(update);
        this.#last = { ...this.#last, at: Date.now(), signs: 0 };
      }
    } catch {
      // Live output is optional: the server may be too old or out of streams, and the events still show the progress.
    }
  }

  heading(text: string): void {
    this.#output.interrupt();
    console.log(`\n${colors.bold(colors.cyan(`● ${printable(text)}`))}`);
  }

  quote(title: string, markdown: string): void {
    this.heading(title);
    console.log(indent(plain(markdown), colors.dim('  │ ')));
  }

  #command(label: string, { command, exitCode, output }: CommandRecord): void {
    const outcome = exitCode === 0 ? colors.green('passed') : colors.red(`failed (exit code ${exitCode})`);
    console.log(`  ${oneLine(command, 200)}, ${label}: ${outcome}`);
    printEnd(output);
  }

  #check(evidence: Evidence): void {
    const { change, findings } = evidence;
    const code = change.exitCode === 0 ? '' : ` (exit code ${change.exitCode})`;
    const passed = code ? `breaks no test${code}` : 'passed';
    const verdict = verdictOf(evidence);
    const outcome = {
      passed: colors.green(passed),
      needs_attention: colors.yellow(`${passed}, but needs attention`),
      failed: colors.red(`failed${code}`),
      unchecked: colors.yellow(`not checked. ${headlineOf(evidence)[1]}`),
    }[verdict];
    console.log(`  ${oneLine(change.command, 200)}, on the change: ${outcome}`);
    if (findings) console.log(indent(describeFindings(findings).join('\n'), '    '));
    const [failure] = findings?.failures ?? [];
    if (failure?.message) printStart(failure.message);
    else if (verdict === 'failed' || verdict === 'unchecked') printEnd(change.output);
    else if (!findings?.counts.change && !this.#output.hasShown(change.command)) printEnd(change.output);
  }

  #recipe({ recipe, tools, problem, isProvisional }: RunRecipe): void {
    const commands = (['setup', 'check'] as const).map((part) => {
      const source = recipe[part] && recipe.sources[part];
      return `${part}${source ? ` (from ${source})` : ''}: ${recipe[part] ?? 'none'}`;
    });
    const lines = [...tools.map(describeTool), ...commands];
    if (problem)
      lines.push(`No test can run: ${problem}.${isProvisional ? ' The setup agent will try to fix that.' : ''}`);
    console.log(indent(lines.join('\n')));
  }

  async #artifact(kind: ArtifactKind, key: string): Promise<void> {
    if (kind === 'recipe') this.#recipe(await this.#artifactOf(kind, key));
    else if (kind === 'failed_replay') {
      const { problem } = await this.#artifactOf(kind, key);
      console.log(indent(`That recipe was rejected: ${problem}.`));
    } else if (kind === 'plan') {
      const { summary, tasks } = await this.#artifactOf(kind, key);
      if (tasks.length) console.log(indent([summary, ...tasks.map(({ title }) => `☐ ${title}`)].join('\n')));
    } else if (kind === 'review') {
      const { verdict, summary } = await this.#artifactOf(kind, key);
      console.log(indent(`${verdict}: ${summary}`));
    } else if (kind === 'verify') {
      const { task, verdict, summary } = await this.#artifactOf(kind, key);
      console.log(indent(`Baron verifies ${task || 'the change'}. ${verdict}: ${summary}`));
    } else if (kind === 'build' || kind === 'setup') console.log(indent((await this.#artifactOf(kind, key)).summary));
    else if (kind === 'failed_setup') this.#command('the set-up', await this.#artifactOf(kind, key));
    else if (kind === 'base_check') this.#command('before the change', await this.#artifactOf(kind, key));
    else if (kind === 'check') this.#check(await this.#artifactOf(kind, key));
    else if (kind === 'unnoticed') {
      const { places } = await this.#artifactOf(kind, key);
      if (places.length) console.log(indent(`The tests still pass with these lines reverted: ${places.join(', ')}`));
    }
  }

  /** Prints a line if nothing has happened for a while: after 10 s, 20 s and 30 s, and then each minute. */
  async showLife(findOutage: () => Promise<Failure | undefined>): Promise<void> {
    const { at, activity, signs } = this.#last;
    const seconds = Math.floor((Date.now() - at) / 1000);
    if (seconds < secondsToSign(signs)) return;
    this.#last.signs++;
    const outage = await findOutage();
    const what = outage ? `Waiting to try again. ${outage.message} ${outage.output ?? ''}` : activity;
    console.log(colors.dim(`  … ${oneLine(what, 300)} (${seconds} s)`));
  }

  async event(event: RunEvent): Promise<void> {
    if (event.type === 'tool_result') await this.#output.untilEnded(String(event.conversation));
    if (event.type === 'artifact_saved' || event.type === 'stage_status') await this.#output.untilEnded(null);
    if (event.type === 'artifact_saved' || event.type === 'model_reply') this.#output.interrupt();
    this.#last = { at: Date.now(), activity: ACTIVITIES[event.type] ?? 'Still working', signs: 0 };
    if (event.type === 'artifact_saved') await this.#artifact(event.kind as ArtifactKind, String(event.key));
    if (event.type === 'stage_status' && event.status === 'running' && !this.#seenStages.has(event.stage)) {
      this.#seenStages.add(event.stage);
      const heading = STAGES.get(String(event.stage))?.heading;
      if (heading) this.heading(heading);
    }
    const conversationEvent = event as ConversationEvent;
    if (conversationEvent.type !== 'model_reply') return;
    for (const call of callsOf(conversationEvent.reply.parts))
      console.log(colors.dim(`  › ${oneLine(describeCall(call), 110)}`));
  }
}
