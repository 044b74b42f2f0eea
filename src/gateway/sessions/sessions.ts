import type { Principal } from '../../cas/protocol.js';
import type { Site } from '../../config/model.js';
import { cookieValues } from '../../http/cookies.js';
import type { SiteVisit } from '../../http/visit.js';
import type { Backlog } from '../../store/backlog.js';
import { decodeRecord, encodeRecord } from '../../store/records.js';
import { keyOf, looksLikeSecret, randomSecret } from '../../store/secrets.js';
import type { Clock, Store } from '../../store/store.js';
import { SessionCache } from './session-cache.js';
import type { Limits } from './session-cache.js';
import type { Session, SessionRecord } from './session.js';
import { Streams } from './streams.js';

interface Opening {
  ticket: string;
  wasRenewed: boolean;
  replaced: Session | undefined;
}

/** How long a logout message waits for the login that it has overtaken. */
const OVERTAKING_MS = 5 * 60_000;

/** Opens, finds and ends sessions. The store has the truth. */
export class Sessions {
  readonly streams: Streams;
  readonly #cache: SessionCache;

  constructor(
    private readonly store: Store,
    private readonly backlog: Backlog,
    private readonly now: Clock,
    private readonly limits: () => Limits,
  ) {
    this.#cache = new SessionCache(store, backlog, now, limits);
    this.streams = new Streams(store, this.#cache);
  }

  /** Returns the cookie's value, which is kept nowhere. */
  async create(
    { site, address }: SiteVisit,
    { user, attributes, signOn }: Principal,
    { ticket, wasRenewed, replaced }: Opening,
  ): Promise<string> {
    const id = randomSecret();
    const secret = replaced?.user === user ? replaced.secret : randomSecret().slice(0, 22);
    const createdAt = this.now();
    const record: SessionRecord = {
      scope: site.scope,
      user,
      attributes,
      createdAt,
      address,
      ticket: keyOf(ticket),
      secret,
      signOn,
      ...(wasRenewed && { wasRenewed }),
    };
    await this.store.set('session', keyOf(id), encodeRecord(record), this.#cache.timeToLive(record));
    return id;
  }

  /** Ties a session to a ticket that opened it. False if that ticket's logout message has overtaken the login. */
  async link(key: string, ticket: string): Promise<boolean> {
    const ticketKey = keyOf(ticket);
    // Each side writes first and reads second, so at least one of them sees the other.
    await this.store.set('link', ticketKey, encodeRecord({ session: key }), this.limits().lifetime);
    if (!this.backlog.has(ticketKey) && (await this.store.get('logout', ticketKey)) === undefined) return true;
    await this.end(key);
    return false;
  }

  /** The visitor's session. It is a promise only when the store must be asked. */
  find({ request, site }: SiteVisit): Session | undefined | Promise<Session | undefined> {
    const ids = cookieValues(request.headers.cookie, site.sessionCookie).filter(looksLikeSecret);
    if (ids.length !== 1) return ids.length === 0 ? undefined : this.#firstOf(ids, site);
    const found = this.#cache.get(keyOf(ids[0]!));
    return found instanceof Promise ? found.then((session) => ifOf(site, session)) : ifOf(site, found);
  }

  async #firstOf(ids: string[], site: Site): Promise<Session | undefined> {
    for (const id of ids) {
      const session = ifOf(site, await this.#cache.get(keyOf(id)));
      if (session) return session;
    }
    return undefined;
  }

  /** Ends a session on every node. Returns its user, if the store could tell. */
  end(key: string): Promise<string | undefined> {
    return this.backlog.run(key, () => this.#delete(key));
  }

  endByTicket(ticket: string): Promise<string | undefined> {
    const ticketKey = keyOf(ticket);
    return this.backlog.run(ticketKey, async () => {
      // A full store refuses this mark but still deletes, so that refusal waits until the session is gone.
      const marked = this.store.set('logout', ticketKey, encodeRecord({}), OVERTAKING_MS);
      await marked.catch((error: unknown) => {
        if (this.store.awaySince !== undefined) throw error;
      });
      const link = decodeRecord<{ session: string }>(await this.store.get('link', ticketKey));
      const user = link && (await this.#delete(link.session));
      if (link) await this.store.delete('link', ticketKey);
      await marked;
      return user;
    });
  }

  async #delete(key: string): Promise<string | undefined> {
    this.#cache.forget(key);
    const record = decodeRecord<SessionRecord>(await this.store.take('session', key));
    await this.store.announce(key);
    return record?.user;
  }
}

function ifOf(site: Site, session: Session | undefined): Session | undefined {
  return session?.scope === site.scope ? session : undefined;
}
