import { readdirSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { packagePath, VERSION } from '../../src/config/paths.ts';

const FOLDER = packagePath('test/histories');

/**
 * Returns each saved `{ workflowId, history }`, with the history as `temporal workflow show --output json` prints it.
 */
export const savedHistories = () =>
  readdirSync(FOLDER, { recursive: true })
    .filter((name) => name.endsWith('.json.gz'))
    .flatMap((name) => JSON.parse(gunzipSync(readFileSync(join(FOLDER, name)))).map((each) => ({ name, ...each })));

export async function saveHistories(scenario, histories) {
  const file = join(FOLDER, VERSION, `${scenario}.json.gz`);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, gzipSync(JSON.stringify(histories), { level: 9 }));
}
