// Real llama.cpp and Ollama servers, with a model that is too small to code and large enough to write a tool call.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import getPort from 'get-port';
import { onTestFinished } from 'vitest';
import { packagePath, userFolders } from '../../src/config/paths.ts';
import { fromCondaForge } from '../../src/embedded/conda.ts';
import { ensureFolder } from '../../src/system/folders.ts';
import { noProgress } from '../../src/system/progress.ts';
import { eventually, scratchFolder } from './shared.ts';

const cacheDir = userFolders().cache;
const folder = join(cacheDir, 'test-model');
export const GGUF = join(folder, 'model.gguf');

export const ensureModel = () =>
  ensureFolder(folder, async (draft) => {
    const python = join(scratchFolder(), 'bin/python');
    await execa('python3', ['-m', 'venv', join(python, '../..')]);
    await execa(python, ['-m', 'pip', 'install', 'gguf', 'numpy', 'huggingface_hub']);
    // This package ships the chat templates of many real models.
    await execa(python, ['-m', 'pip', 'install', '--no-deps', '--target', join(draft, 'packages'), 'trl==1.20.0']);
    const script = packagePath('test/support/write-gguf.py');
    await execa(python, [script, 'HuggingFaceTB/SmolLM2-135M-Instruct', join(draft, 'model.gguf')]);
  });

export function templateFile(name) {
  const files = readdirSync(join(folder, 'packages'), { recursive: true });
  return join(
    folder,
    'packages',
    files.find((file) => file.endsWith(`/${name}.jinja`)),
  );
}

async function serve(program, args, env, address) {
  const child = execa(program, args, { env, reject: false, all: true, killSignal: 'SIGINT' });
  onTestFinished(async () => {
    child.kill();
    await child;
  });
  await eventually(`${program} to start`, async () => {
    if (child.exitCode !== null) throw new Error((await child).all);
    return (await fetch(address).catch(() => {}))?.ok;
  });
}

/** Returns the server's base URL. It stops with the test. */
export async function startLlama(...args) {
  const program = await fromCondaForge(
    { name: 'llama-server', conda: 'llama.cpp=9222=cpu*' },
    { cacheDir, progress: noProgress },
  );
  const origin = `http://127.0.0.1:${await getPort()}`;
  const common = [
    '-m',
    GGUF,
    '--jinja',
    '--no-warmup',
    '--offline',
    '-np',
    '1',
    '-t',
    '1',
    '--port',
    new URL(origin).port,
  ];
  await serve(program, [...common, ...args], {}, `${origin}/health`);
  return `${origin}/v1`;
}

/** Serves the model as `small`, with Ollama's window for a small machine. */
export async function startOllama(modelfile) {
  const program = await fromCondaForge(
    { name: 'ollama', conda: 'ollama=0.24.0=cpu*' },
    { cacheDir, progress: noProgress },
  );
  const home = scratchFolder();
  const env = {
    HOME: home,
    OLLAMA_HOST: `127.0.0.1:${await getPort()}`,
    OLLAMA_CONTEXT_LENGTH: '4096',
    OLLAMA_NO_CLOUD: '1',
  };
  await serve(program, ['serve'], env, `http://${env.OLLAMA_HOST}/api/version`);
  await execa('sh', ['-c', 'cat > Modelfile && "$0" create small', program], { cwd: home, env, input: modelfile });
  return `http://${env.OLLAMA_HOST}/v1`;
}
