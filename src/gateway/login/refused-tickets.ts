// Anyone can make up tickets, and each would cost CAS a validation. An address may bring only so many bad ones.
import { LRUCache } from 'lru-cache';
import { CasError } from '../../cas/protocol.js';
import type { Principal, Validation } from '../../cas/protocol.js';
import { networkOf } from '../../config/addresses.js';
import { Failure } from '../../http/failure.js';
import type { Store } from '../../store/store.js';
import type { Gateway } from '../gateway.js';

type Counts = LRUCache<string, { refused: number; since: number }>;

const MAX_REFUSED = 600;
const WINDOW_MS = 60_000;
const MAX_NETWORKS = 50_000;

/** Kept in this process, so that a flood costs Redis nothing; and by store, which outlives a reload. */
const countsByStore = new WeakMap<Store, Counts>();

/** Asks CAS, unless this address has had too many tickets refused. */
export async function validateTicket(gateway: Gateway, validation: Validation): Promise<Principal> {
  // The built-in server only looks a ticket up, which is no dearer than refusing it.
  if (gateway.config.cas.isBuiltIn) return gateway.cas.validate(validation);
  const network = networkOf(validation.address);
  if (countOf(gateway, network).refused >= MAX_REFUSED) {
    const advice = 'If all users share this address, set trustedProxies';
    throw new Failure('too_many', `CAS refused ${MAX_REFUSED} tickets from this address within a minute. ${advice}`);
  }
  try {
    return await gateway.cas.validate(validation);
  } catch (error) {
    // Some servers answer an odd ticket with an error page.
    if (error instanceof CasError && ['refused', 'bad-answer'].includes(error.kind)) {
      const { refused, since } = countOf(gateway, network);
      countsOf(gateway).set(network, { refused: refused + 1, since });
    }
    throw error;
  }
}

function countOf(gateway: Gateway, network: string): { refused: number; since: number } {
  const [count, now] = [countsOf(gateway).get(network), gateway.now()];
  return count && Math.abs(now - count.since) < WINDOW_MS ? count : { refused: 0, since: now };
}

function countsOf({ store }: Gateway): Counts {
  const counts: Counts = countsByStore.get(store) ?? new LRUCache({ maxSize: MAX_NETWORKS, sizeCalculation: () => 1 });
  countsByStore.set(store, counts);
  return counts;
}
