import { LRUCache } from 'lru-cache';
import type { Principal } from '../cas/protocol.js';
import type { Config, Site } from '../config/model.js';
import { cookieValues } from '../http/cookies.js';
import type { SiteVisit } from '../http/visit.js';
import { decodeRecord, encodeRecord } from '../store/records.js';
import { keyOf, looksLikeSecret, randomSecret } from '../store/secrets.js';
import type { Clock, Store } from '../store/store.js';
import { Session } from './session.js';
import type { SessionRecord } from './session.js';

type Limits = Config['settings']['session'];

const CACHE_BYTES = 128 * 1024 * 1024;
const CACHE_ENTRY_BYTES = 600;
const OVERTAKING_MS = 5 * 60_000;
const MAX_TOUCH_INTERVAL_MS = 60_000;

/** Sessions by cookie. The store has the truth; a cache in front serves requests without waiting. */
export class Sessions {
  readonly #cache = new LRUCache<string, Session>({ maxSize: CACHE_BYTES });

  constructor(
    private readonly store: Store,
    private readonly now: Clock,
    private readonly limits: () => Limits,
  ) {}

  /** Returns the cookie's value, which is kept nowhere. */
  async create(site: Site, { user, attributes }: Principal): Promise<string> {
    const id = randomSecret();
    const record: SessionRecord = { scope: site.scope, user, attributes, createdAt: this.now() };
    await this.store.set('session', keyOf(id), encodeRecord(record), this.#timeToLive(record));
    return id;
  }

  /** The visitor's session. It is a promise only when the store must be asked. */
  find({ request, site }: SiteVisit): Session | undefined | Promise<Session | undefined> {
    const ids = cookieValues(request.headers.cookie, site.sessionCookie);
    if (ids.length === 0) return undefined;
    const cached = this.#cache.get(keyOf(ids[0]!));
    return cached?.scope === site.scope && this.#isCurrent(cached) ? cached : this.#search(ids, site);
  }

  /** Ties a session to a ticket that opened it. False if that ticket's logout message has overtaken the login. */
  async link(key: string, ticket: string): Promise<boolean> {
    // Each side writes first and reads second, so at least one of them sees the other.
    await this.store.set('link', keyOf(ticket), encodeRecord({ session: key }), this.limits().lifetime);
    if ((await this.store.get('logout', keyOf(ticket))) === undefined) return true;
    await this.end(key);
    return false;
  }

  /** Returns the user whose session it was. */
  async endByTicket(ticket: string): Promise<string | undefined> {
    await this.store.set('logout', keyOf(ticket), encodeRecord({}), OVERTAKING_MS);
    const link = decodeRecord<{ session: string }>(await this.store.take('link', keyOf(ticket)));
    return link && this.end(link.session);
  }

  async end(key: string): Promise<string | undefined> {
    this.#cache.delete(key);
    return decodeRecord<SessionRecord>(await this.store.take('session', key))?.user;
  }

  /** The idle limit is pushed back only now and then, so a session may end up to a twentieth early. */
  #isCurrent(session: Session): boolean {
    const { idle, lifetime } = this.limits();
    const now = this.now();
    return now - session.touchedAt < Math.min(idle / 20, MAX_TOUCH_INTERVAL_MS) && now - session.createdAt < lifetime;
  }

  #timeToLive({ createdAt }: { createdAt: number }): number {
    const { idle, lifetime } = this.limits();
    return Math.min(idle, createdAt + lifetime - this.now());
  }

  async #search(ids: string[], site: Site): Promise<Session | undefined> {
    for (const id of ids.filter(looksLikeSecret)) {
      const session = await this.#load(keyOf(id));
      if (session?.scope === site.scope) return session;
    }
    return undefined;
  }

  async #load(key: string): Promise<Session | undefined> {
    const text = await this.store.get('session', key);
    const record = decodeRecord<SessionRecord>(text);
    const ttl = record ? this.#timeToLive(record) : 0;
    if (!text || !record || ttl <= 0 || !(await this.store.extend('session', key, ttl))) {
      this.#cache.delete(key);
      return undefined;
    }
    const session = this.#cache.get(key) ?? new Session(key, text, record);
    session.touchedAt = this.now();
    this.#cache.set(key, session, { size: text.length + CACHE_ENTRY_BYTES });
    return session;
  }
}
