// Slows the guessing of passwords. An address is only ever refused for its own failures, so a stranger cannot
// lock a user out from elsewhere.
import { networkOf } from '../config/addresses.js';
import { foldName } from '../config/users/user-values.js';
import { keyOf } from '../store/secrets.js';
import type { Server } from './server.js';

export const WINDOW_MS = 5 * 60_000;
const FAILURES_PER_ACCOUNT_AND_ADDRESS = 5;
/** Past this, the account is under attack, and each address gets one try. */
const FAILURES_PER_ACCOUNT = 20;
/** Guesses wait in a few lanes for each address, so that a burst cannot outrun the counters. */
const LANES = 4;
const MAX_WAITING_IN_LANE = 64;

const lanes = new Map<string, { last: Promise<unknown>; waiting: number }>();

/** Runs `guess` if it is allowed, and counts it as a failure if it gives nothing. */
export function throttled<T>(
  server: Server,
  name: string,
  address: string,
  guess: () => Promise<T | undefined>,
): Promise<T | undefined | 'throttled'> {
  // A directory may take many spellings for one name.
  const account = keyOf(foldName(name));
  const network = networkOf(address);
  const { store, settings } = server;
  const keys = [`address:${network}`, `account:${account}`, `pair:${account}:${network}`] as const;

  return inLane(`${network} ${account.charCodeAt(0) % LANES}`, async () => {
    const counts = await Promise.all(keys.map(async (key) => Number((await store.get('rate', key)) ?? 0)));
    const [byAddress = 0, byAccount = 0, byPair = 0] = counts;
    const tries = byAccount >= FAILURES_PER_ACCOUNT ? 1 : FAILURES_PER_ACCOUNT_AND_ADDRESS;
    if (byAddress >= settings.failuresPerAddress || byPair >= tries) return 'throttled';

    const result = await guess().catch(async (error: unknown) => {
      // While LDAP is down, a file user's wrong password ends here too.
      await store.count('rate', keys[2], WINDOW_MS);
      throw error;
    });
    if (result === undefined) await Promise.all(keys.map((key) => store.count('rate', key, WINDOW_MS)));
    else await store.delete('rate', keys[2]);
    return result;
  });
}

async function inLane<T>(key: string, work: () => Promise<T>): Promise<T | 'throttled'> {
  const lane = lanes.get(key) ?? { last: Promise.resolve(), waiting: 0 };
  if (lane.waiting >= MAX_WAITING_IN_LANE) return 'throttled';
  lanes.set(key, lane);
  lane.waiting++;
  const turn = lane.last.then(work, work);
  lane.last = turn;
  try {
    return await turn;
  } finally {
    if (--lane.waiting === 0) lanes.delete(key);
  }
}
