// The messages that tell the builder about a check's results.
import { paragraphs } from '../../src/domain/comments/parts.ts';
import { type Evidence, type Excerpt, TEST_CHANGES } from '../../src/domain/evidence/evidence.ts';
import type { SpecPack } from '../../src/spec/pack.ts';
import { quoted } from './wording.ts';

/** Lists the broken tests and their messages, or shows the output if no single test explains the failure. */
function testsFailedMessage(spec: SpecPack, { base, change, findings }: Evidence): string {
  const { failures = [], reason = null, lists } = findings ?? {};
  if (lists && failures.some(({ message }) => message)) {
    return spec.message('tests-broken', {
      command: change.command,
      reason,
      failures: quoted(failures.map(({ name, message = '' }) => `## ${name}\n${message}`.trim()).join('\n\n')),
      more: lists.broken.total - failures.length,
      alreadyFailing: lists.already_failing.total,
    });
  }
  return spec.message('check-failed', {
    ...change,
    reason: reason && quoted(reason),
    broken: quoted(failures.map(({ name }) => name).join('\n')),
    output: quoted(change.output),
    failsOnBase: base.exitCode !== 0,
    baseOutput: quoted(base.output),
  });
}

/** Tells the builder what the change breaks: tests, linters or both. */
export function checkFailedMessage(spec: SpecPack, evidence: Evidence): string {
  const linters = (evidence.findings?.lint?.failed ?? []).map(({ command, output, newFindings }) => ({
    command: quoted(command),
    output: quoted(output),
    findings: quoted(newFindings.join('\n')),
  }));
  const onlyLint = linters.length > 0 && !evidence.findings?.reason;
  return paragraphs(
    !onlyLint && testsFailedMessage(spec, evidence),
    linters.length > 0 && spec.message('lint-failed', { linters }),
  );
}

function listed({ names, total }: Excerpt): string {
  const more = total > names.length ? [`and ${total - names.length} more`] : [];
  return quoted([...names, ...more].join('\n'));
}

export function testsChangedMessage(spec: SpecPack, { findings }: Evidence): string {
  const lists = TEST_CHANGES.map((list) => [list, findings ? listed(findings.lists[list]) : '']);
  const { restoredFiles = [], droppedCommands = [], baseTestsFailure } = findings ?? {};
  return spec.message('tests-changed', {
    ...Object.fromEntries(lists),
    dropped: quoted(droppedCommands.join('\n')),
    restored: quoted(restoredFiles.join(', ')),
    output: quoted(baseTestsFailure?.output ?? ''),
  });
}
