// One order for one host, by HTTP-01. This file and the library are loaded only when there is something to order.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import acme from 'acme-client';
import type { Acme } from '../config/model.js';
import { createQueue } from '../limits/queue.js';
import { UnreadableRecord, type Storage } from '../storage/storage.js';
import type { Clock } from '../store/store.js';
import { forgetAccount, openAccount, setAccountAside } from './account.js';
import { OrderError, refusalOf } from './order-error.js';
import type { HostRecord, IssuedCertificate } from './record.js';
import { retryAfterOf, useAuthority } from './transport.js';

export interface Order {
  readonly host: string;
  readonly settings: Acme;
  readonly storage: Storage;
  readonly isShared: boolean;
  readonly now: Clock;
  readonly signal: AbortSignal;
  /** Resolves once every node can give this response. */
  publish(challenge: NonNullable<HostRecord['challenge']>): Promise<void>;
}

const FIRST_POLL_MS = 250;
const MAX_POLL_MS = 5000;
/** Commercial authorities can take minutes to issue. */
const MAX_WAIT_MS = 10 * 60_000;
const RETRY_PAUSES_MS = [500, 2000, 8000];
const MAX_RETRY_PAUSE_MS = 60_000;
const MAX_COMMON_NAME = 64;

/** Hosts that start together must not each register the account. */
const accounts = createQueue(1, Infinity, () => new Error('the queue has no limit'));

export async function orderCertificate(order: Order): Promise<IssuedCertificate> {
  const { storage, settings } = order;
  useAuthority(settings);
  try {
    return await placeOrder(await accounts('', () => openAccount(storage, settings), order.signal), order);
  } catch (error) {
    if (error instanceof OrderError && error.kind === 'accountDoesNotExist') await forgetAccount(storage, settings);
    if (error instanceof UnreadableRecord && !order.isShared) await setAccountAside(storage, settings);
    throw error;
  }
}

async function placeOrder(client: acme.Client, order: Order): Promise<IssuedCertificate> {
  const { host } = order;
  const placed = await client.createOrder({ identifiers: [{ type: 'dns', value: host }] }).catch((error: unknown) => {
    // No host has been checked yet, so this is about the account.
    const isRefused = error instanceof OrderError && error.kind === 'unauthorized';
    throw isRefused ? new OrderError('account', error.detail, error.retryAfterMs) : error;
  });
  // An authority that has checked the domain beforehand may list no authorization (RFC 8555, 7.1.3).
  if (placed.status !== 'ready') for (const url of placed.authorizations) await authorize(client, placed, url, order);
  const ready = await poll(() => client.getOrder(placed), 'pending', order);
  if (ready.status === 'invalid') throw refusalOf(ready.error, 'the order is invalid');

  const names = { altNames: [host], ...(host.length <= MAX_COMMON_NAME && { commonName: host }) };
  const [key, request] = await acme.crypto.createCsr(names, await acme.crypto.createPrivateEcdsaKey());
  await client.finalizeOrder(placed, request);
  const finished = await poll(() => withRetries(() => client.getOrder(placed), order), 'processing', order);
  if (finished.status !== 'valid')
    throw refusalOf(finished.error, `the order is ${finished.status}`, retryAfterOf(finished));
  return checked(await withRetries(() => client.getCertificate(finished), order), String(key), order);
}

/** For reads after the request is sent: a certificate that is issued and not fetched still counts against rate limits. */
async function withRetries<T>(read: () => Promise<T>, { signal }: Order): Promise<T> {
  for (const pause of RETRY_PAUSES_MS) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof OrderError) || error.retryAfterMs > MAX_RETRY_PAUSE_MS) throw error;
      await sleep(Math.max(pause, error.retryAfterMs), undefined, { signal });
    }
  }
  return read();
}

async function authorize(client: acme.Client, placed: acme.Order, url: string, order: Order): Promise<void> {
  const readAuthorization = async (): Promise<acme.Authorization> =>
    (await client.getAuthorizations({ ...placed, authorizations: [url] }))[0]!;
  let authorization = await readAuthorization();
  if (authorization.status === 'pending') {
    const challenge = authorization.challenges.find(({ type }) => type === 'http-01');
    if (!challenge) throw new OrderError('unsupported', 'the authority offers no HTTP-01 challenge');
    const response = await client.getChallengeKeyAuthorization(challenge);
    // An order that was given up must not replace the challenge of the one that followed it.
    order.signal.throwIfAborted();
    await order.publish({ token: challenge.token, response });
    await client.completeChallenge(challenge);
    authorization = await poll(readAuthorization, 'pending', order);
  }
  if (authorization.status !== 'valid')
    throw refusalOf(
      authorization.challenges.find(({ error }) => error)?.error,
      `the authorization is ${authorization.status}`,
    );
}

/** Reads until the status is no longer `waiting`, or the time is up. */
async function poll<T extends { status: string }>(
  read: () => Promise<T>,
  waiting: string,
  { now, signal }: Order,
): Promise<T> {
  const deadline = now() + MAX_WAIT_MS;
  for (let pause = FIRST_POLL_MS; ; pause = Math.min(pause * 2, MAX_POLL_MS)) {
    const item = await read();
    if (item.status !== waiting || now() >= deadline) return item;
    // ZeroSSL may suggest a day, by when this order would have been given up.
    const suggested = retryAfterOf(item);
    await sleep(suggested > MAX_WAIT_MS ? pause : Math.max(pause, suggested), undefined, { signal });
  }
}

/** Nothing takes the place of a certificate unless it can be served. */
function checked(cert: string, key: string, { host, settings, now }: Order): IssuedCertificate {
  const x509 = new X509Certificate(cert);
  const [startsAt, expiresAt] = [Date.parse(x509.validFrom), Date.parse(x509.validTo)];
  if (!x509.checkHost(host) || !x509.checkPrivateKey(createPrivateKey(key)))
    throw new OrderError('other', 'the authority sent a certificate for another host or key');
  if (expiresAt <= now() || startsAt > now() + MAX_WAIT_MS)
    throw new OrderError(
      'unusable',
      `the new certificate is valid from ${x509.validFrom} to ${x509.validTo}, and so not now`,
    );
  createSecureContext({ cert, key });
  const lifetimeMs = expiresAt - startsAt;
  // One that is backdated by most of its life would otherwise be ordered again without a pause.
  const renewAt = Math.max(expiresAt - lifetimeMs / 3, now() + (expiresAt - now()) / 3);
  return { cert, key, directory: settings.directory, expiresAt, renewAt, lifetimeMs };
}
