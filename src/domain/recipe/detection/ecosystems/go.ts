import { inside } from '../paths.ts';
import { withoutOptions } from '../shell.ts';
import { type Ecosystem, LEFT_TO_RULES } from './ecosystem.ts';

/** Compiles the tests and runs none. */
const warmUp = (args: string[]): string => ['go test -exec=true', ...args].join(' ');

export const go: Ecosystem = {
  async detect({ repository, folder }) {
    const path = inside(folder, 'go.mod');
    if (!repository.has(path)) return undefined;
    const text = await repository.text(path);
    const version = (text.match(/^toolchain go(\d+(\.\d+){1,2})/m) ?? text.match(/^go (\d+(\.\d+){1,2})/m))?.[1];
    return {
      sources: [path],
      tools: { go: version ? `>=${version}` : '*' },
      install: ['go mod download'],
      warmUp: warmUp(['./...']),
      check: ['go test ./...'],
      dependencies: [...text.matchAll(/^(?:require |\t)(\S+) v\S+$/gm)].map(([, name = '']) => name),
    };
  },

  explain({ program, args, words }) {
    if (['gotestsum', 'richgo', 'ginkgo', 'gotest'].includes(program)) return LEFT_TO_RULES;
    if (program !== 'go') return undefined;
    const [verb = ''] = args;
    if (verb === 'test') {
      if (args.some((arg) => /^-(bench|fuzz|c$)/.test(arg))) return [{ purpose: 'none' }];
      const rest = withoutOptions(words.slice(2), /^--?(cover|json$)/, /^--?cover(profile|mode|pkg)$/);
      return [{ purpose: 'test', text: ['go test', ...rest].join(' '), warmUp: warmUp(rest) }];
    }
    if (verb === 'install' || verb === 'get') return [{ purpose: 'remote' }];
    if (verb === 'generate') return [{ purpose: 'none' }];
    if (verb === 'build') return [{ purpose: 'build' }];
    return [{ purpose: ['vet', 'fmt', 'tool', 'run'].includes(verb) ? 'lint' : 'none' }];
  },
};
