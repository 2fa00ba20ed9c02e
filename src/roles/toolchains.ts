import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { userFolders } from '../config/paths.ts';
import { readProxies } from '../config/proxies.ts';
import { readToolchains } from '../config/toolchains.ts';
import type { Sandbox } from '../domain/execution/sandbox.ts';
import { proxyFor } from '../domain/network/proxies.ts';
import type { Toolchains } from '../domain/recipe/provision.ts';
import { CA_FILE_VARIABLES, trustedCertificates } from '../system/certificates.ts';
import type { Progress } from '../system/progress.ts';
import { createToolchains } from '../toolchains/toolchains.ts';

/** On macOS the sandbox is a Linux container, so it needs Linux packages. */
const LINUX_PACKAGES = {
  CONDA_SUBDIR: process.arch === 'arm64' ? 'linux-aarch64' : 'linux-64',
  CONDA_OVERRIDE_GLIBC: '2.28',
};

/** Creates the toolchain provider. Nothing is looked for or fetched until a recipe asks for it. */
export function toolchainsFor(env: Env, sandbox: Sandbox, progress: Progress): Toolchains {
  const { certificates, ...config } = readToolchains(env);
  const proxy = proxyFor(readProxies(env), config.channel);
  return createToolchains({
    ...config,
    sandbox,
    progress,
    folder: join(userFolders().cache, 'toolchains'),
    path: env.values.PATH,
    certificates: () => trustedCertificates([certificates, ...CA_FILE_VARIABLES.map((name) => env.values[name])]),
    env: {
      ...(proxy && { http_proxy: proxy, https_proxy: proxy }),
      ...(process.platform !== 'linux' && sandbox.isConfined && LINUX_PACKAGES),
    },
  });
}
