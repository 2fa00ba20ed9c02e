import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { leniently, stopOf, strictly, takeFailedLines } from '../../src/domain/execution/strict-shell.ts';
import { scratchFolder } from '../support/shared.ts';

const cwd = scratchFolder();
const progress = join(cwd, 'progress');

function bash({ script, args = [] }: { script: string; args?: string[] }) {
  const { status, stdout } = spawnSync('bash', ['-c', `exec 2>&1; ${script}`, 'bash', ...args], { cwd });
  return { exitCode: status, output: stdout, notices: [] };
}

describe('a strict script', () => {
  test.for([
    ['false\necho ok', 1, ''],
    ['false; echo ok', 1, ''],
    ['(exit 3) | cat\necho ok', 3, ''],
    ['false && echo ok\necho later', 1, ''],
    ['true && (exit 4) && echo ok # note\necho later', 4, ''],
    ['for a in 1 2; do false && echo ok; done; echo later', 1, ''],
    ['[ -d . ] && false && echo ok\necho later', 1, ''],
    ['(cd . && false && echo ok; echo later)', 1, ''],
    ['{ false; echo ok; } | cat', 1, ''],
    ['yes | false', 1, ''],
    ['false | true', 1, ''],
    ['[ 1 = 2 ] && [ 2 = 2 ]\necho later', 1, ''],
    ['false && (true || exit 1)\necho later', 1, ''],
    [`node -e 'for (let n = 0; n < 50000; n++) require("fs").writeSync(1, n + "\\n")' | head -1`, 0, '0\n'],
    ["sh -c 'kill -PIPE $$'", 141, ''],
    ['yes | head -1\necho later', 0, 'y\nlater\n'],
    ['yes | cat | head -1', 0, 'y\n'],
    ['a=$(yes | head -1); echo "$a `yes | head -1`"', 0, 'y y\n'],
    ['if yes | grep -q y; then echo found; fi', 0, 'found\n'],
    ['while :; do echo y; done 2>/dev/null | head -1', 0, 'y\n'],
    ['[ -f none ] && echo ok\necho later', 0, 'later\n'],
    ['command -v none >/dev/null && none && none\necho later', 0, 'later\n'],
    ['grep TODO /dev/null && exit 1\necho later', 0, 'later\n'],
    ['false && echo ok || echo else\necho later', 0, 'else\nlater\n'],
    ['if false && true; then echo ok; else echo else; fi', 0, 'else\n'],
    ['set +e\n(exit 3) && true\necho $?\n(exit 5) | cat\necho $PIPESTATUS', 0, '3\n5\n'],
    ['set +e\n(exit 3)\necho $? | cat', 0, '3\n'],
    ['cat <<EOF | cat && echo ok\na | b && c\nEOF\ncat <<-X\n\té\n\tX\necho $LINENO', 0, 'a | b && c\nok\né\n7\n'],
    ['true && \\\n  echo a |\n  cat &&\n  echo b', 0, 'a\nb\n'],
    ['! false | cat\n! false && echo ok', 0, 'ok\n'],
    ['f() { echo "$1"; }\nexport A=1; f $A & wait\ncase a in a) true && f 2;; esac', 0, '1\n2\n'],
    ['trap "echo bye" EXIT\necho a | cat', 0, 'a\nbye\n'],
    ['', 0, ''],
  ] as const)('%j exits with %i', ([script, exitCode, output]) => {
    const outcome = bash(strictly(script, progress));
    expect([outcome.exitCode, String(outcome.output)]).toEqual([exitCode, output]);
  });

  test('leaves a syntax error to bash', () => {
    expect(bash(strictly('echo a && (', progress)).exitCode).toBe(2);
  });

  test.for([
    ['true\nfalse', 'false', []],
    ['false\necho a && echo b', 'false', ['echo a', 'echo b']],
    ['(cd . && false | cat)', 'false | cat', []],
    ['false || exit 2', 'false || exit 2', []],
    ['for a in 1 2; do false; done', 'for a in 1 2; do false; done', ['for a in 1 2; do false; done']],
    ['f() { false; true; }; f', 'f', ['f']],
  ] as const)('%j says where it stopped', ([script, command, notRun]) => {
    bash(strictly(script, progress));
    expect(stopOf(script, readFileSync(progress, 'utf8').trim())).toEqual({ command, notRun });
  });
});

describe('a lenient script', () => {
  test('names the lines that failed, and goes on', () => {
    const script = 'echo a\n(exit 3)\nfalse && echo b\nfalse || true\n[ -f none ] && echo c\necho d';
    const { outcome, failedLines } = takeFailedLines(script, bash(leniently(script)));
    expect([outcome.exitCode, Buffer.from(outcome.output).toString()]).toEqual([0, 'a\nd\n']);
    expect(failedLines).toEqual([
      { line: 2, command: '(exit 3)', exitCode: 3 },
      { line: 3, command: 'false && echo b', exitCode: 1 },
    ]);
  });

  test('names them after a `set`, and in a pipe', () => {
    const script = 'set -u\nfalse && echo a\n(exit 3) | cat\nyes | head -1';
    expect(takeFailedLines(script, bash(leniently(script))).failedLines.map(({ line }) => line)).toEqual([2, 3]);
  });

  test('prints and exits as under plain bash', () => {
    const command = fc.constantFrom('true', 'false', '(exit 3)', 'echo $?', 'echo $#', 'set -e', 'exit', 'false | cat');
    const step = fc.tuple(command, fc.constantFrom('\n', '; ', ' && ', ' || ')).map((parts) => parts.join(''));
    const scripts = fc.tuple(fc.array(step, { maxLength: 6 }), command).map(([steps, last]) => steps.join('') + last);
    fc.assert(
      fc.property(scripts, (script) => {
        const plain = bash({ script });
        const { outcome } = takeFailedLines(script, bash(leniently(script)));
        expect([outcome.exitCode, String(Buffer.from(outcome.output))]).toEqual([plain.exitCode, String(plain.output)]);
      }),
      { numRuns: 100 },
    );
  });
});
