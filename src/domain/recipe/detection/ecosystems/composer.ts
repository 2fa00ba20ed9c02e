import { toRange } from '../../versions.ts';
import { purposeOfName } from '../operation.ts';
import { inside } from '../paths.ts';
import { at, keysOf, textAt } from '../values.ts';
import type { Ecosystem } from './ecosystem.ts';

const RUNNERS = /^(phpunit|simple-phpunit|pest|paratest)$/;

export const composer: Ecosystem = {
  async detect({ repository, folder }) {
    const path = inside(folder, 'composer.json');
    if (!repository.has(path)) return undefined;
    const manifest = await repository.parse(path, 'JSON');
    const dependencies = [...keysOf(manifest.require), ...keysOf(manifest['require-dev'])];
    const hasPhpunit = repository.names(folder).some((name) => /^phpunit.*\.xml/.test(name));
    const checks = [
      ...(dependencies.includes('pestphp/pest') ? ['vendor/bin/pest'] : []),
      ...(at(manifest, 'scripts', 'test') ? ['composer test'] : []),
      ...(hasPhpunit || dependencies.includes('phpunit/phpunit') ? ['vendor/bin/phpunit'] : []),
    ];
    return {
      sources: [path],
      tools: { php: toRange('php', textAt(manifest, 'require', 'php') ?? '') ?? '*' },
      install: ['composer install --no-interaction --no-progress'],
      check: checks.slice(0, 1),
      dependencies,
    };
  },

  explain({ program, args }) {
    if (RUNNERS.test(program)) return [{ purpose: 'test' }];
    if (program === 'php' && args.some((arg) => /(^|\/)(phpunit|pest|test)$/.test(arg))) return [{ purpose: 'test' }];
    if (program !== 'composer') return undefined;
    const [verb = '', next = ''] = args.filter((arg) => !arg.startsWith('-'));
    const name = /^(exec|run|run-script)$/.test(verb) ? next : verb;
    return [{ purpose: RUNNERS.test(name) || purposeOfName(name) === 'test' ? 'test' : 'none' }];
  },
};
