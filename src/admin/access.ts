// Who may use the admin listener: whoever has its token, as a bearer or through the status page's sign-in.
import { createHmac } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { LRUCache } from 'lru-cache';
import { networkOf } from '../config/addresses.js';
import { COOKIE_PREFIX } from '../config/sites.js';
import { cookieValues, setCookie } from '../http/cookies.js';
import { Failure } from '../http/failure.js';
import { randomSecret, sameSecret } from '../store/secrets.js';
import type { Admin } from './admin.js';

const COOKIE = `${COOKIE_PREFIX}admin`;
const SIGNED_IN_MS = 8 * 3_600_000;
const WRONG_TOKENS_A_MINUTE = 20;

export class Access {
  readonly #failures = new LRUCache<string, number>({ max: 10_000, ttl: 60_000, noUpdateTTL: true });

  constructor(private readonly admin: Admin) {}

  hasBearer(reply: FastifyReply): boolean {
    const token = /^Bearer +(.+)$/i.exec(reply.request.headers.authorization ?? '')?.[1];
    return token !== undefined && this.#isToken(reply, Buffer.from(token, 'latin1').toString());
  }

  signIn(reply: FastifyReply, token: string): boolean {
    if (!this.#isToken(reply, token)) return false;
    setCookie(reply, COOKIE, this.#sign(String(this.admin.now() + SIGNED_IN_MS)), { sameSite: 'strict' });
    return true;
  }

  signOut(reply: FastifyReply): void {
    setCookie(reply, COOKIE, '', { sameSite: 'strict' });
  }

  /** For a browser that is signed in: the proof that its forms must carry. */
  formProof({ request }: FastifyReply): string | undefined {
    const cookie = cookieValues(request.headers.cookie, COOKIE).find((value) => {
      const [until = ''] = value.split('.');
      return Number(until) > this.admin.now() && sameSecret(value, this.#sign(until));
    });
    return cookie && this.#sign(`form-${cookie}`).split('.').at(-1);
  }

  #token(): string {
    // If a reload takes `admin` away, the listener stays until a restart, and admits nobody.
    return this.admin.config().settings.admin?.token ?? randomSecret();
  }

  #sign(text: string): string {
    return `${text}.${createHmac('sha256', this.#token()).update(text).digest('base64url')}`;
  }

  #isToken({ request }: FastifyReply, token: string): boolean {
    const network = networkOf(request.ip);
    const failures = this.#failures.get(network) ?? 0;
    if (failures >= WRONG_TOKENS_A_MINUTE) throw new Failure('too_many', 'too many wrong admin tokens');
    if (sameSecret(token, this.#token())) return true;
    this.#failures.set(network, failures + 1);
    this.admin.log.warn(
      { event: 'refused', address: request.ip, route: 'admin', reason: 'wrong admin token' },
      'refused',
    );
    return false;
  }
}
