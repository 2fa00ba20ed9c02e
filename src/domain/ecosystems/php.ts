import { purposeOfName } from '../recipe/detection/operation.ts';
import { at, keysOf, textAt } from '../recipe/detection/values.ts';
import { countAfter, countBefore, countsFromTotal, summaryReader } from '../reports/summary.ts';
import type { Ecosystem } from './ecosystem.ts';
import { readRange } from './ranges.ts';

const RUNNERS = /^(phpunit|simple-phpunit|pest|paratest)$/;

const SUMMARY = /^(?:OK \(\d+ tests?, \d+ assertions?\)|Tests: \d+, Assertions: \d+)/;

const readPhpunit = summaryReader('PHPUnit', SUMMARY, (line) =>
  countsFromTotal(countBefore(line, 'tests?') + countAfter(line, 'Tests'), {
    failed: countAfter(line, 'Failures|Errors'),
    skipped: countAfter(line, 'Skipped|Incomplete'),
  }),
);

/** Composer's `~8.1` allows 8.2, as RubyGems' `~> 8.1` does. */
const fromComposer = (text: string): string => text.replace(/~(?![>=])/g, '~>');

export const php: Ecosystem = {
  name: 'php',
  tools: [
    {
      name: 'php',
      versionFiles: ['.php-version'],
      normalizeVersion: fromComposer,
      setupAction: { name: /\/setup-php$/ },
      elsewhere: ['/usr/bin/php[0-9].[0-9]'],
      usual: '8',
    },
  ],
  registry: {
    hosts: ['repo.packagist.org', 'packagist.org'],
    offline: { COMPOSER_DISABLE_NETWORK: '1' },
    caches: ['.cache/composer'],
  },
  sandbox: { hostPrograms: ['php'] },
  testRunners: [readPhpunit],
  extensions: /php/,
  comments: { style: '//' },
  dependencyFiles: /composer\.(json|lock)/,
  recipeFiles: /phpunit(\.dist)?\.xml(\.dist)?/,
  checkSettings: /phpunit[\w.]*\.xml(\.dist)?/,
  manifests: ['composer.json'],
  programs: { lint: 'phpstan psalm phpcs php-cs-fixer' },
  interpreters: ['php'],
  serviceClients: { redis: /^predis\/predis$/ },

  async detect({ repository, folder }, path) {
    const manifest = await repository.parse(path, 'JSON');
    const dependencies = [...keysOf(manifest.require), ...keysOf(manifest['require-dev'])];
    const hasPhpunit = repository.names(folder).some((name) => /^phpunit.*\.xml/.test(name));
    const checks = [
      ...(dependencies.includes('pestphp/pest') ? ['vendor/bin/pest'] : []),
      ...(at(manifest, 'scripts', 'test') ? ['composer test'] : []),
      ...(hasPhpunit || dependencies.includes('phpunit/phpunit') ? ['vendor/bin/phpunit'] : []),
    ];
    return {
      tools: { php: readRange(textAt(manifest, 'require', 'php'), fromComposer) ?? '*' },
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
