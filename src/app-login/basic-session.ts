// `basicAuth: { ask: true }`: each request carries the person's own linked account. They are asked when the app sends 401.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { Failure } from '../http/failure.js';
import type { HeaderList } from '../http/header-list.js';
import { redirect, type Response } from '../http/response.js';
import { escapeBytes } from '../http/urls.js';
import { fetchFromApp } from '../proxy/fetch.js';
import type { Forwarding } from '../proxy/forwarding.js';
import type { Inspection } from '../proxy/held-response.js';
import { isNavigation } from '../sign-on/login.js';
import type { Storage } from '../storage/storage.js';
import { visitorOf } from './attempts.js';
import type { AppCaller, AppLoginContext, AppUser } from './context.js';
import type { Credentials } from './forms/login-form.js';
import { accountKeyOf, findLinkedAccount, forgetPassword, linkAccount, type LinkedAccount } from './linked-accounts.js';
import { askForLink, type Tried } from './linking.js';

interface Known {
  readonly account: LinkedAccount;
  /** Settles when the app has responded to the first request with this password. */
  first: Promise<void> | undefined;
  isRefused: boolean;
}

/** After this long, the account is read again, and one request tries its password before the others do. */
const KNOWN_MS = 5000;
const MAX_WAIT_MS = 2000;

const caches = new WeakMap<Storage, LRUCache<string, Promise<Known | undefined>>>();

function cacheOf({ storage }: AppLoginContext): LRUCache<string, Promise<Known | undefined>> {
  if (!caches.has(storage)) caches.set(storage, new LRUCache({ max: 10_000, ttl: KNOWN_MS }));
  return caches.get(storage)!;
}

export function forgetCachedAccount(context: AppLoginContext, owner: Pick<AppCaller, 'user' | 'route'>): void {
  cacheOf(context).delete(accountKeyOf(owner));
}

async function findKnown(context: AppLoginContext, user: AppCaller): Promise<Known | undefined> {
  const [cache, key] = [cacheOf(context), accountKeyOf(user)];
  let reading = cache.get(key);
  if (!reading)
    cache.set(
      key,
      (reading = findLinkedAccount(context, user).then(
        (account) => account && { account, first: undefined, isRefused: !account.password },
      )),
    );
  const known = await reading.catch((error: unknown) => (cache.delete(key), Promise.reject(error as Error)));
  // The person may be linking on another node.
  if (known?.account.password === undefined) cache.delete(key);
  return known;
}

export async function withLinkedBasic(
  context: AppLoginContext,
  user: AppCaller,
  forwarding: Forwarding,
): Promise<Forwarding> {
  const known = await findKnown(context, user);
  let release = (): void => {};
  if (known?.first) await known.first;
  else if (known)
    known.first = Promise.race([
      new Promise<void>((resolve) => (release = resolve)),
      sleep(MAX_WAIT_MS, undefined, { ref: false }),
    ]);
  const sent = known?.isRefused === false ? known : undefined;

  const ask = async (): Promise<Response> => {
    const stored = await findLinkedAccount(context, user);
    const isNewer = stored?.password !== undefined && stored.linkedAt !== known?.account.linkedAt;
    if (sent && stored?.password !== undefined && !isNewer) await forgetPassword(context, user, stored, 'it gave 401');
    if (sent || isNewer) forgetCachedAccount(context, user);
    if (isNewer && isNavigation(user.request))
      return redirect(user.route.site.origin + escapeBytes(user.request.target));
    return askForLink(user, {
      username: stored?.username ?? user.identity.user,
      hasName: true,
      alert: stored && 'changed',
    });
  };
  const inspect = (status: number): Inspection | undefined => {
    if (sent && status === 401) sent.isRefused = true;
    release();
    return status === 401 ? { needsBody: false, decide: () => Promise.resolve(ask) } : undefined;
  };
  const authorization = sent ? basicHeader({ username: sent.account.username, password: sent.account.password! }) : [];
  return { ...forwarding, inspect, headers: [...forwarding.headers, ...authorization] };
}

/** The page must refuse a visitor without the password, or it would seem to accept any. */
export async function tryBasic(context: AppLoginContext, user: AppUser, credentials: Credentials): Promise<Tried> {
  const { pools, route, headers, signal } = visitorOf(context, user);
  const statusOf = async (target: string, more: HeaderList): Promise<number> =>
    (
      await fetchFromApp(pools, route, user.session.user, {
        method: 'GET',
        target,
        headers: [...headers, ...more],
        signal,
      })
    ).status;
  if (credentials.username.includes(':'))
    return { kind: 'refused', isCertain: true, by: 'a name with ":" cannot be sent by Basic' };
  for (const target of new Set([user.request.target, `${route.prefix}/`])) {
    if ((await statusOf(target, [])) !== 401) continue;
    const status = await statusOf(target, basicHeader(credentials));
    if (status >= 500)
      throw new Failure('app_unavailable', `the app gave status ${status} to the password. See the app's own log`);
    // 403 may mean a right password without the right to this page. Only a 401 for a made-up account shows that.
    const madeUp = { username: randomUUID(), password: randomUUID() };
    const isRefused = status === 403 ? (await statusOf(target, basicHeader(madeUp))) !== 401 : status === 401;
    if (isRefused || status === 429) return { kind: 'refused', isCertain: true, by: `it gave ${status}` };
    await linkAccount(context, user, credentials);
    forgetCachedAccount(context, user);
    return { kind: 'again' };
  }
  return { kind: 'again' };
}

function basicHeader({ username, password }: Credentials): HeaderList {
  return ['Authorization', `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`];
}
