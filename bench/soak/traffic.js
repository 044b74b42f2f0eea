import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'undici';
import { ask } from './client.js';
import { BOUND_MS, mayEnter, outageAround } from './logout-bound.js';

export const USERS = 300;

/** One request after another, for any user, on one kept connection to each gateway. */
export async function browse(users, isOver) {
  const { site, tally } = users;
  const options = { headersTimeout: 60_000, bodyTimeout: 60_000 };
  const clients = new Map(site.nodes.map((node) => [node, new Client(`http://127.0.0.1:${node.port}`, options)]));
  while (!isOver()) {
    const session = users.anySession();
    const node = users.anyNode();
    const [{ life }, { endedAt }, sentAt] = [node, session, performance.now()];
    const answer = await ask(clients.get(node), session);

    if (answer.isForeign) tally.violation('wrong answer', answer.tag);
    if (answer.status === 500) tally.violation('internal error', life.output().slice(-2000));
    if (answer.error && !answer.wasAbandoned) judgeBreak(tally, answer, node.life !== life);
    else if (endedAt === undefined) judgeSignedIn(tally, answer, session);
    if (endedAt !== undefined) judgeSignedOut(users, answer, { endedAt, sentAt, answeredAt: performance.now() });
    if (!answer.status || answer.status >= 500) await sleep(250);
  }
  await Promise.all([...clients.values()].map((client) => client.destroy()));
}

function judgeBreak(tally, { tag, status, error }, wasKilled) {
  if (wasKilled) tally.count('cut by a kill');
  else tally.violation('broken connection', `${tag}, status ${status}: ${error.message}`);
}

function judgeSignedIn(tally, { tag, status, wasAbandoned }, { isLeaving }) {
  if (status === 200) tally.count(wasAbandoned ? 'abandoned by the client' : 'good');
  else if (status >= 500) tally.count(`status ${status}`);
  else if (!isLeaving) tally.violation('lost session', `${tag} got ${status}`);
}

function judgeSignedOut({ site, tally }, { tag, status }, times) {
  const age = Math.round(times.sentAt - times.endedAt);
  if (status !== 200)
    return tally.count(age > BOUND_MS ? 'old cookies refused, past the bound' : 'old cookies refused');
  const outage = outageAround(site.outages, times.endedAt);
  const kind = outage ? 'aroundOutage' : 'usual';
  tally.latest[kind] = Math.max(tally.latest[kind], age);
  if (!mayEnter(times, outage)) tally.violation('entry after logout', `${tag}, after ${age} ms`);
}

/** Keeps the number of users about level. Logouts go on while logins fail. */
export async function comeAndGo(users, isOver, { loginMs }) {
  const cut = () => users.tally.count('logins and logouts cut');
  while (!isOver()) {
    if (users.signedIn.length > USERS / 2) await users.signOut().catch(cut);
    await users.signIn().catch(cut);
    if (users.signedIn.length < USERS) await users.signIn().catch(cut);
    await sleep(loginMs);
  }
}
