import type { ServerResponse } from 'node:http';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { constants, createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Dispatcher } from 'undici';
import type { Credential } from '../../domain/network/private-registries.ts';
import { responseHeaders } from './headers.ts';
import { masked } from './masking.ts';

// These options accept an empty body, such as that of a response to HEAD.
const unzip = (): Transform => createUnzip({ finishFlush: constants.Z_SYNC_FLUSH });
const DECODERS = new Map<string, () => Transform>([
  ['gzip', unzip],
  ['deflate', unzip],
  ['br', () => createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH })],
]);

/** Returns undefined if the body is to be passed on as it is. */
function decoderFor(address: URL, encoding: string): Transform | undefined {
  // Some servers label a `.gz` archive as gzip-encoded. Decoding it would change the archive's checksum.
  if (encoding === 'identity' || (encoding === 'gzip' && /\.t?gz$/.test(address.pathname))) return undefined;
  const create = DECODERS.get(encoding);
  if (!create) throw new Error('its response uses an unsupported compression');
  return create();
}

/** Passes a registry's answer on to the sandbox, without the credential that the request had. */
export async function respond(
  response: ServerResponse,
  { address, answer, credential }: { address: URL; answer: Dispatcher.ResponseData; credential?: Credential },
): Promise<void> {
  const headers = responseHeaders(answer.headers, credential);
  if (!credential) return pipeline(answer.body, response.writeHead(answer.statusCode, headers));

  const mask = (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> => masked(chunks, credential.secrets);
  const decoder = decoderFor(address, String(answer.headers['content-encoding'] || 'identity').toLowerCase());
  if (!decoder) return pipeline(answer.body, mask, response.writeHead(answer.statusCode, headers));
  delete headers['content-encoding'];
  delete headers['content-length'];
  return pipeline(answer.body, decoder, mask, response.writeHead(answer.statusCode, headers));
}
