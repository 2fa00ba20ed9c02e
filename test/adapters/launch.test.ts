import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { launch } from '../../src/system/launch.ts';

test('killing a program ends what it has started', async () => {
  const script = '(echo started >&3; sleep 20; echo ran on) & wait';
  const program = launch({ argv: ['bash', '-c', script], env: { PATH: process.env.PATH }, cwd: '/' });
  await once(program.extra, 'data');
  program.kill();
  expect(await text(program.stdout)).toBe('');
  expect(await program.exitCode).toBeNull();
});
