// Each TGT has a list of the services that it opened, to be told when it ends (§2.3.3).
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../config/problems.js';
import { decodeRecord, encodeRecord } from '../store/records.js';
import { logoutRequest } from './saml.js';
import type { Server } from './server.js';
import { findService, loggedService } from './services.js';
import { deleteTGT } from './tgt.js';

/** The ticket is spent, so it can only end a session. */
interface Opened {
  user: string;
  service: string;
  ticket: string;
}

const MAX_SERVICES = 200;
/** A longer service is told at its URL without the query. */
const MAX_KEPT_URL = 2048;
/** The signed-out page waits this long for outside services; the calls go on after it. */
const WAIT_MS = 2000;

/** A service that falls off the list is signed out at once, as it could not be told later. */
export async function rememberService(server: Server, tgtKey: string, opened: Opened): Promise<void> {
  // The list outlives an idle TGT, because the sessions that it opened do.
  const ttl = server.settings.lifetime + server.config.settings.session.lifetime;
  const service = opened.service.length > MAX_KEPT_URL ? loggedService(opened.service) : opened.service;
  const dropped = await server.store.append(
    'services',
    tgtKey,
    encodeRecord({ ...opened, service }),
    MAX_SERVICES,
    ttl,
  );
  await tellServices(server, decodeAll(dropped), 0);
}

/** Ends a TGT with its PGTs, and signs its services out. Those of `heir.user` pass to the heir instead. */
export async function endTGT(
  server: Server,
  key: string,
  heir?: { key: string; user: string },
): Promise<string | undefined> {
  const user = await deleteTGT(server, key);
  const all = decodeAll(await server.store.list('services', key));
  if (heir && all.every((opened) => opened.user === heir.user)) {
    for (const opened of all) await rememberService(server, heir.key, opened);
  } else {
    await tellServices(server, all, WAIT_MS);
  }
  // Last, so that a logout that the store interrupts can be repeated.
  await server.store.delete('services', key);
  return user ?? all[0]?.user;
}

function decodeAll(items: string[]): Opened[] {
  return items.flatMap((item) => decodeRecord<Opened>(item) ?? []);
}

async function tellServices(server: Server, all: Opened[], waitMs: number): Promise<void> {
  const isOwn = ({ service }: Opened): boolean => findService(server, service)?.kind === 'gateway';
  const calls = all.filter((opened) => !isOwn(opened)).map((opened) => postLogout(server, opened));
  await Promise.all(all.filter(isOwn).map(({ ticket }) => server.endOwnSession(ticket)));
  if (calls.length > 0) await Promise.race([Promise.all(calls), sleep(waitMs, undefined, { ref: false })]);
}

/** §2.3.3.1: errors are ignored, beyond a line in the log. */
async function postLogout({ caller, journal, now }: Server, { user, service, ticket }: Opened): Promise<void> {
  try {
    await caller.call(service, { logoutRequest: logoutRequest(ticket, now()) });
  } catch (error) {
    const reason = `the service was not told, so its session may live on: ${messageOf(error)}`;
    journal.log.warn({ event: 'cas_logout_failed', user, route: loggedService(service), reason }, 'cas_logout_failed');
  }
}
