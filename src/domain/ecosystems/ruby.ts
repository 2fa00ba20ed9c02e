import { Requirement } from '@renovatebot/ruby-semver/dist/ruby/requirement.js';
import { INSIDE } from '../execution/sandbox.ts';
import { purposeOfName } from '../recipe/detection/operation.ts';
import { countBefore, countsFromTotal, summaryReader } from '../reports/summary.ts';
import type { Ecosystem, Place } from './ecosystem.ts';
import { readRange } from './ranges.ts';

const readRspec = summaryReader('RSpec', /^\d+ examples?, \d+ failures?\b/, (line) =>
  countsFromTotal(countBefore(line, 'examples?'), {
    failed: countBefore(line, 'failures?'),
    skipped: countBefore(line, 'pending'),
  }),
);

const readMinitest = summaryReader('Minitest', /^\d+ (?:runs|tests), \d+ assertions, \d+ failures\b/, (line) =>
  countsFromTotal(countBefore(line, 'runs|tests'), {
    failed: countBefore(line, 'failures|errors'),
    skipped: countBefore(line, 'skips|pendings|omissions'),
  }),
);

/** Reduces each RubyGems requirement to its release, as in `< 3.5.dev`. Anything else is left as it is. */
function fromRubyGems(text: string): string {
  const requirements = text.split(',').map((part) => {
    if (!Requirement.PATTERN.test(part)) return part;
    const [operator, version] = Requirement.parse(part);
    return `${operator === '=' ? '' : operator}${version.release()}`;
  });
  return requirements.join(',');
}

async function testCommand({ repository, folder }: Place): Promise<string[]> {
  const files = repository.below(folder);
  if (files.some((file) => /^spec\/.*_spec\.rb$/.test(file))) return ['bundle exec rspec'];
  if (!files.some((file) => /^test\/.*\.rb$/.test(file))) return [];
  if (files.includes('bin/rails')) return ['bundle exec rails test'];
  if (files.includes('Rakefile')) return ['bundle exec rake test'];
  return [`bundle exec ruby -Ilib -Itest -e 'Dir["test/**/{test_*,*_test}.rb"].each { |file| require "./#{file}" }'`];
}

export const ruby: Ecosystem = {
  name: 'ruby',
  tools: [
    {
      name: 'ruby',
      versionFiles: ['.ruby-version'],
      normalizeVersion: fromRubyGems,
      setupAction: { name: /\/setup-ruby$/ },
      elsewhere: ['$RBENV_ROOT/versions/*/bin/ruby'],
      describe: `"$1" -e 'puts RbConfig.ruby, RUBY_VERSION'`,
      versionManager: { variable: 'RBENV_ROOT', folder: '.rbenv' },
      usual: '3.4',
      // This file makes `gem` install beside Ruby, where a sandbox cannot write.
      unwantedFiles: ['etc/gemrc'],
    },
  ],
  registry: {
    hosts: ['rubygems.org', 'index.rubygems.org'],
    mirrorVariables: ['BUNDLE_MIRROR__ALL', 'BUNDLE_MIRROR__RUBYGEMS__ORG'],
    offline: { BUNDLE_RETRY: '0' },
    caches: ['.bundle/cache', '.cache/gem'],
  },
  sandbox: { env: { GEM_HOME: `${INSIDE.home}/.gem` }, path: ['.gem/bin'], hostPrograms: ['ruby'] },
  readMirrors({ home, read }) {
    const [config = {}] = read('YAML', `${home}/.bundle/config`);
    const mirror = config['BUNDLE_MIRROR__HTTPS://RUBYGEMS__ORG/'] ?? config.BUNDLE_MIRROR__RUBYGEMS__ORG;
    return { variables: { ...config, BUNDLE_MIRROR__RUBYGEMS__ORG: mirror } };
  },
  testRunners: [readRspec, readMinitest],
  extensions: /rb/,
  comments: { style: '#' },
  dependencyFiles: /Gemfile(\.lock)?|[^/]+\.gemspec/,
  recipeFiles: /Rakefile/,
  checkSettings: /\.?rubocop\.ya?ml|\.rspec/,
  manifests: ['Gemfile'],
  interpreters: ['ruby'],

  async detect(place, path) {
    const { repository, folder } = place;
    const gemfile = await repository.text(path);
    const gemspecs = repository.existing(
      folder,
      repository.names(folder).filter((name) => name.endsWith('.gemspec')),
    );
    const gemspec = await repository.text(gemspecs[0]);
    const version =
      gemfile.match(/^ruby ['"]([^'"]+)/m) ?? gemspec.match(/required_ruby_version *=[^'"\n]*['"]([^'"]+)/);
    return {
      tools: { ruby: readRange(version?.[1], fromRubyGems) ?? '*' },
      // Ruby's own folder for gems is read-only.
      bootstrap: ['bundle config set --global path ~/.gems'],
      install: ['bundle install'],
      check: await testCommand(place),
      setupBuilds: /\.extensions\b/.test(gemspec),
      dependencies: [...gemfile.matchAll(/^ *gem ['"]([\w-]+)/gm)].map(([, name = '']) => name),
    };
  },

  explain({ program, args }) {
    if (program === 'gem') return [{ purpose: 'none' }];
    if (program === 'bundle' && args[0] !== 'exec') return [{ purpose: 'none' }];
    const [runner = '', ...rest] = program === 'bundle' ? args.slice(1) : [program, ...args];
    if (runner === 'rspec') return [{ purpose: 'test' }];
    if (runner === 'rubocop' || runner === 'standardrb') return [{ purpose: 'lint' }];
    if (runner !== 'rake' && runner !== 'rails') return program === 'bundle' ? [{ purpose: 'unknown' }] : undefined;
    const tasks = rest.filter((arg) => !arg.startsWith('-') && !arg.startsWith('db:'));
    if (rest.length && !tasks.length) return [{ purpose: 'build' }];
    return [{ purpose: tasks.length ? (purposeOfName(tasks.join(' ')) ?? 'unknown') : 'test' }];
  },
};
