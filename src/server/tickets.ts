// Service tickets (ST), proxy tickets (PT) and proxy-granting tickets (PGT), stored under their hashes.
import { Failure } from '../http/failure.js';
import { decodeRecord, encodeRecord } from '../store/records.js';
import { keyOf } from '../store/secrets.js';
import type { Server } from './server.js';
import { newTicketId } from './ticket-ids.js';

/** An ST, or with `proxies` a PT. */
export interface ST {
  tgt: string;
  service: string;
  fromNewLogin: boolean;
  /** The address that it was issued to. */
  address: string;
  /** The most recent first (§2.6.2). */
  proxies: string[];
}

export interface PGT {
  tgt: string;
  proxies: string[];
}

const ST_LIFETIME_MS = 2 * 60_000;

/** So that one user cannot push the others' tickets out of the store. */
const TICKETS_A_MINUTE = { usual: 2000, long: 100 };
const LONG_SERVICE = 2048;

export async function issueST({ store }: Server, user: string, st: ST): Promise<string> {
  const size = st.service.length > LONG_SERVICE ? 'long' : 'usual';
  if ((await store.count('rate', `tickets:${size}:${keyOf(user)}`, 60_000)) > TICKETS_A_MINUTE[size]) {
    throw new Failure(
      'too_many',
      `the user asked for over ${TICKETS_A_MINUTE[size]} tickets in a minute. A client may loop`,
    );
  }
  const id = newTicketId(st.proxies.length > 0 ? 'PT' : 'ST');
  await store.set('ticket', keyOf(id), encodeRecord(st), ST_LIFETIME_MS);
  return id;
}

export async function peekST({ store }: Server, id: string): Promise<ST | undefined> {
  return decodeRecord<ST>(await store.get('ticket', keyOf(id)));
}

/** True for only one caller (§3.1.1). */
export async function spendST({ store }: Server, id: string): Promise<boolean> {
  return (await store.take('ticket', keyOf(id))) !== undefined;
}

export function savePGT({ store, settings }: Server, id: string, pgt: PGT): Promise<void> {
  return store.set('pgt', keyOf(id), encodeRecord(pgt), settings.lifetime);
}

export async function loadPGT({ store }: Server, id: string): Promise<PGT | undefined> {
  return decodeRecord<PGT>(await store.get('pgt', keyOf(id)));
}
