import { toRange } from '../../versions.ts';
import { purposeOfName } from '../operation.ts';
import { inside } from '../paths.ts';
import type { Ecosystem, Place } from './ecosystem.ts';

async function testCommand({ repository, folder }: Place): Promise<string[]> {
  const files = repository.below(folder);
  if (files.some((file) => /^spec\/.*_spec\.rb$/.test(file))) return ['bundle exec rspec'];
  if (!files.some((file) => /^test\/.*\.rb$/.test(file))) return [];
  if (files.includes('bin/rails')) return ['bundle exec rails test'];
  if (files.includes('Rakefile')) return ['bundle exec rake test'];
  return [`bundle exec ruby -Ilib -Itest -e 'Dir["test/**/{test_*,*_test}.rb"].each { |file| require "./#{file}" }'`];
}

export const bundler: Ecosystem = {
  async detect(place) {
    const { repository, folder } = place;
    const path = inside(folder, 'Gemfile');
    if (!repository.has(path)) return undefined;
    const gemfile = await repository.text(path);
    const gemspecs = repository.existing(
      folder,
      repository.names(folder).filter((name) => name.endsWith('.gemspec')),
    );
    const gemspec = await repository.text(gemspecs[0]);
    const version =
      gemfile.match(/^ruby ['"]([^'"]+)/m) ?? gemspec.match(/required_ruby_version *=[^'"\n]*['"]([^'"]+)/);
    return {
      sources: [path],
      tools: { ruby: toRange('ruby', version?.[1] ?? '') ?? '*' },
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
