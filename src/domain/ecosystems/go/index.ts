import { INSIDE } from '../../execution/sandbox.ts';
import { quotePath, withoutOptions } from '../../recipe/detection/shell.ts';
import { type Ecosystem, LEFT_TO_RULES } from '../ecosystem.ts';
import { releasesSince } from '../releases.ts';
import { goProblem, readGo } from './runners.ts';

const MODULES = 'go/pkg/mod';

const LINTER = /(lint|fmt|fumpt|imports|staticcheck|vet|errcheck|revive)(\/v\d+)?(@|$)/;

/** Compiles the tests without running them. */
const warmUp = (args: string[]): string => ['go test -exec=true', ...args].join(' ');

export const go: Ecosystem = {
  name: 'go',
  tools: [
    {
      name: 'go',
      aliases: ['golang'],
      versionFiles: ['.go-version'],
      setupAction: { name: /\/setup-go$/ },
      elsewhere: ['/usr/local/go/bin/go', '/usr/lib/go-*/bin/go'],
      describe: 'echo "$("$1" env GOROOT)/bin/go" && "$1" version',
      env: ({ isWanted, isFetched }) => ({
        // Go refuses a module that asks for a later version, so a substitute may fetch the real one during `setup`.
        GOTOOLCHAIN: isWanted ? 'local' : 'auto',
        // Some of conda-forge's builds have cgo turned off.
        ...(isFetched && { CGO_ENABLED: '1' }),
      }),
      skipsDependencies: true,
    },
    {
      name: 'golangci-lint',
      setupAction: { name: /\/golangci-lint-action$/, input: 'version' },
      skipsDependencies: true,
    },
  ],
  registry: {
    hosts: ['proxy.golang.org'],
    downloads: ['sum.golang.org'],
    mirrorVariables: ['GOPROXY', 'GOSUMDB', 'GONOSUMDB'],
    // With `off` alone, `go install` fails even for a module that is in the cache.
    offline: { GOPROXY: `file://${INSIDE.home}/${MODULES}/cache/download,off` },
    caches: [MODULES, '.cache/go-build'],
  },
  sandbox: { path: ['go/bin'], hostPrograms: ['go'] },
  readMirrors: ({ env, home, read }) => ({ variables: read('INI', env.GOENV ?? `${home}/.config/go/env`)[0] }),
  testRunners: [readGo],
  buildProblem: goProblem,
  extensions: /go/,
  comments: { style: '//' },
  isUsedByPackage: true,
  dependencyFiles: /go\.(mod|sum|work)/,
  checkSettings: /\.?golangci\.(toml|ya?ml|json)/,
  manifests: ['go.mod'],
  programs: {
    lint: 'golint staticcheck gofmt gofumpt goimports errcheck revive',
    remote: 'goveralls govulncheck goreleaser',
  },
  ignoredVariables: /^GO(PATH|ROOT|BIN|PROXY|TOOLCHAIN|OS|ARCH|(MOD)?CACHE)=/i,
  serviceClients: {
    postgres: /^github\.com\/(lib\/pq|jackc\/pgx(\/v\d+)?)$/,
    redis: /^github\.com\/.*\/(go-)?redi(s|go)(\/v\d+)?$/,
  },

  asOf: (date) => ({ tools: { go: `1.${14 + releasesSince('2020-02-25', date, 6)}` } }),

  async detect({ repository }, path) {
    const text = await repository.text(path);
    const version = (text.match(/^toolchain go(\d+(\.\d+){1,2})/m) ?? text.match(/^go (\d+(\.\d+){1,2})/m))?.[1];
    return {
      tools: { go: version ? `>=${version}` : '*' },
      install: ['go mod download'],
      warmUp: warmUp(['./...']),
      check: ['go test ./...'],
      dependencies: [...text.matchAll(/^(?:require |\t)(\S+) v\S+$/gm)].map(([, name = '']) => name),
    };
  },

  commandOfAction({ uses, inputs }) {
    if (!uses.includes('/golangci-lint-action@')) return undefined;
    const folder = inputs['working-directory'];
    return `${folder ? `cd ${quotePath(folder)} && ` : ''}golangci-lint run ${inputs.args ?? ''}`;
  },

  explain({ program, args, words }) {
    if (program === 'golangci-lint') return [{ purpose: 'lint', tools: { 'golangci-lint': '*' } }];
    if (['gotestsum', 'richgo', 'ginkgo', 'gotest'].includes(program)) return LEFT_TO_RULES;
    if (program !== 'go') return undefined;
    const [verb = ''] = args;
    if (verb === 'test') {
      if (args.some((arg) => /^-(bench|fuzz|c$)/.test(arg))) return [{ purpose: 'none' }];
      const rest = withoutOptions(words.slice(2), /^--?(cover|json$)/, /^--?cover(profile|mode|pkg)$/);
      return [{ purpose: 'test', text: ['go test', ...rest].join(' '), warmUp: warmUp(rest) }];
    }
    const target = words.slice(2).find((word) => !word.startsWith('-')) ?? '';
    const isLinter = LINTER.test(target.replace(/["']/g, ''));
    if (verb === 'install' || verb === 'get')
      return [{ purpose: 'remote', lintSetup: verb === 'install' && isLinter ? words.join(' ') : undefined }];
    if (verb === 'generate') return [{ purpose: 'none' }];
    if (verb === 'build') return [{ purpose: 'build' }];
    if (verb !== 'run' && verb !== 'tool') return [{ purpose: verb === 'vet' || verb === 'fmt' ? 'lint' : 'none' }];
    if (!isLinter) return [{ purpose: 'lint', leniency: 'ignores' }];
    return [{ purpose: 'lint', lintSetup: target.includes('@') ? `go install ${target}` : undefined }];
  },
};
