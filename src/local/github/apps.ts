import { createPublicKey, generateKeyPair, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { decode, verify } from 'hono/jwt';
import type { Access } from '../../github/access.ts';
import { refuse } from './refusal.ts';
import { type LocalRepository, nextId } from './repository.ts';

export interface LocalApp {
  id: number;
  slug: string;
  privateKey: string;
}

export interface Grant {
  login: string;
  repo: LocalRepository;
  firstUsedAt?: number;
  /** The requests that were forbidden when the token was made. */
  forbidden?: RegExp;
}

/** The local GitHub's Apps, and the tokens that it has given them. */
export class Apps {
  readonly #apps: LocalApp[] = [];
  /** The permissions and events that every App reports. They are not enforced. */
  readonly access: Access = { permissions: {}, events: [] };
  readonly grants = new Map<string, Grant>();

  async register(slug: string): Promise<LocalApp> {
    const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
    const app = { id: nextId(), slug, privateKey: privateKey.export({ type: 'pkcs1', format: 'pem' }).toString() };
    this.#apps.push(app);
    return app;
  }

  async authenticate(authorization = ''): Promise<LocalApp> {
    try {
      const jwt = authorization.replace(/^\w+ /, '');
      const app = this.#apps.find(({ id }) => id === Number(decode(jwt).payload.iss)) as LocalApp;
      await verify(jwt, createPublicKey(app.privateKey).export({ type: 'spki', format: 'pem' }).toString(), 'RS256');
      return app;
    } catch {
      return refuse(401, 'A JSON web token could not be decoded');
    }
  }

  grant({ slug }: LocalApp, repo: LocalRepository, forbidden?: RegExp): string {
    const token = `ghs_${randomBytes(20).toString('hex')}`;
    this.grants.set(token, { login: `${slug}[bot]`, repo, forbidden });
    return token;
  }

  /** Looks up a token, given either as the API takes it or as git sends it. */
  grantOf(authorization = ''): Grant {
    const [scheme = '', value = ''] = authorization.split(' ');
    const token = /^basic$/i.test(scheme)
      ? Buffer.from(value, 'base64').toString().replace('x-access-token:', '')
      : value;
    return this.grants.get(token) ?? refuse(401, 'Bad credentials');
  }
}
