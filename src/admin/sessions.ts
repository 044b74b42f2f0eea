import { decodeRecord } from '../store/records.js';
import type { Admin } from './admin.js';

/** A session as operators see it. `id` is the start of its cookie's hash, and opens nothing. */
export interface ListedSession {
  id: string;
  user: string;
  scope: string;
  address: string;
  createdAt: string;
}

export interface Listing {
  /** The newest first. */
  sessions: ListedSession[];
  total: number;
}

/** Sessions must match all that is given. `search` is part of a user, a host or an address. */
export interface Selection {
  user?: string | undefined;
  id?: string | undefined;
  search?: string | undefined;
}

export interface Revoked {
  sessions: number;
  signOns: number;
}

interface Stored extends Omit<ListedSession, 'id' | 'createdAt'> {
  createdAt: number;
  signOn?: string;
}

const ID_LENGTH = 16;

export async function listSessions(admin: Admin, selection: Selection, most: number): Promise<Listing> {
  const found: ListedSession[] = [];
  for await (const [key, { user, scope, address, createdAt }] of select(admin, selection)) {
    found.push({ id: key.slice(0, ID_LENGTH), user, scope, address, createdAt: new Date(createdAt).toISOString() });
  }
  found.sort((a, b) => (a.createdAt < b.createdAt ? 1 : -1));
  return { sessions: found.slice(0, most), total: found.length };
}

/** The sign-ons behind the sessions end too, or the users would come straight back without a password. */
export async function revokeSessions(admin: Admin, selection: Omit<Selection, 'search'>): Promise<Revoked> {
  const [sessions, signOns] = [new Set<string>(), new Set<string>()];
  if (selection.id === undefined) {
    for await (const [key, text] of admin.store.scan('tgt')) {
      if (isUser(decodeRecord<Stored>(text)?.user, selection.user)) signOns.add(key);
    }
  }
  for await (const [key, { signOn }] of select(admin, selection)) {
    sessions.add(key);
    if (signOn) signOns.add(signOn);
  }
  for (const key of sessions) await admin.endSession(key);
  for (const key of signOns) await admin.endSignOn(key);
  const revoked = { sessions: sessions.size, signOns: signOns.size };
  admin.log.info({ event: 'revoked', ...selection, ...revoked, reason: 'an operator revoked them' }, 'revoked');
  return revoked;
}

async function* select({ store }: Admin, { user, id, search }: Selection): AsyncGenerator<[string, Stored]> {
  for await (const [key, text] of store.scan('session')) {
    const record = decodeRecord<Stored>(text);
    if (!record || !isUser(record.user, user) || (id !== undefined && key.slice(0, ID_LENGTH) !== id)) continue;
    if (search && !`${record.user} ${record.scope} ${record.address}`.toLowerCase().includes(search.toLowerCase()))
      continue;
    yield [key, record];
  }
}

/** CAS servers echo a name as it was typed. */
function isUser(name: string | undefined, wanted: string | undefined): boolean {
  return wanted === undefined || name?.toLowerCase() === wanted.toLowerCase();
}
