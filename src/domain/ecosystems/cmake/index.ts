import { nameOf } from '../../recipe/detection/paths.ts';
import { unique } from '../../recipe/detection/values.ts';
import { type Ecosystem, LEFT_TO_RULES } from '../ecosystem.ts';
import { readCtest } from './runners.ts';

/** The build goes outside the repository, whose `.gitignore` may not list a build folder. */
const buildFolder = (folder: string): string => `~/build${folder ? `-${folder.replace(/\W/g, '_')}` : ''}`;

/** The options that turn a project's tests on, such as `FOO_BUILD_TESTS`, but not those for special kinds of tests. */
const TEST_OPTION =
  /\boption\s*\(\s*((?:\w+_)?(?:BUILD|ENABLE|WITH)_(?:UNIT_?)?TEST(?:S|ING)?|[A-Za-z\d]+_TESTS?|\w+_BuildTests)\s/gi;

export const cmake: Ecosystem = {
  name: 'cmake',
  tools: [{ name: 'cmake', usual: '3' }, { name: 'ninja' }],
  sandbox: { hostPrograms: ['cmake'] },
  testRunners: [readCtest],
  extensions: /c|cc|cpp|cxx|h|hpp/,
  comments: { style: '//' },
  manifests: ['CMakeLists.txt'],
  programs: { lint: 'clang-format clang-tidy cppcheck lcov gcovr' },
  yieldsTo: ['node', 'python', 'go', 'rust', 'maven', 'gradle'],
  // Beside CMake, a Makefile's `test` is often a demo that passes whatever is broken.
  excludesTaskRunners: true,

  async detect({ repository, folder }, path) {
    const text = (await repository.text(path)).replace(/#.*/g, '');
    const oldest = text.match(/cmake_minimum_required\s*\(\s*VERSION\s+(\d+)\.(\d+)/i);
    const options = unique([...text.matchAll(TEST_OPTION)].map(([, name]) => `-D${name}=ON`));
    // CMake 4 refuses a project that still allows versions before 3.5, unless it is told otherwise.
    const isOld = oldest && Number(oldest[1]) * 100 + Number(oldest[2]) < 305;
    const policy = isOld ? ['-DCMAKE_POLICY_VERSION_MINIMUM=3.5'] : [];
    const build = buildFolder(folder);
    const compile = `cmake --build ${build} --parallel "$(nproc)"`;
    const hasTests =
      /\b(enable_testing|add_test)\s*\(|include\s*\(\s*CTest/i.test(text) ||
      repository.below(folder).some((file) => /^tests?\//.test(file) && nameOf(file) === 'CMakeLists.txt');
    const asksForNewer = oldest && Number(oldest[1]) * 100 + Number(oldest[2]) > 320;
    return {
      // `ctest --test-dir` came with 3.20.
      tools: { cmake: asksForNewer ? `>=${Number(oldest[1])}.${Number(oldest[2])}` : '>=3.20' },
      install: [[`cmake -S . -B ${build}`, ...options, ...policy].join(' ')],
      warmUp: compile,
      checkRebuilds: true,
      check: hasTests ? [compile, `ctest --test-dir ${build} --output-on-failure --no-tests=error`] : [],
      isWorkspace: true,
    };
  },

  explain({ program, args }) {
    if (program === 'ctest') return LEFT_TO_RULES;
    if (program !== 'cmake' && program !== 'ninja') return undefined;
    return args.includes('test') ? LEFT_TO_RULES : [{ purpose: 'build', flaw: 'unusable' }];
  },
};
