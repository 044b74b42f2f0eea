import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { sizeOf, SPACES } from './store.js';
import type { Clock, Listener, Space, Store } from './store.js';

const SCAN_BATCH = 1000;
const SWEEP_MS = 60_000;

/** A full space drops its least recently used records. */
export function createMemoryStore(now: Clock): Store {
  const spaces = new Map<Space, LRUCache<string, string>>();
  const open = (space: Space): LRUCache<string, string> => {
    let cache = spaces.get(space);
    if (!cache) {
      cache = new LRUCache({ maxSize: SPACES[space], sizeCalculation: sizeOf, perf: { now }, ttlResolution: 0 });
      spaces.set(space, cache);
    }
    return cache;
  };
  const listeners: Listener[] = [];
  const sweeper = setInterval(() => spaces.forEach((cache) => cache.purgeStale()), SWEEP_MS).unref();

  return {
    shared: false,
    awaySince: undefined,
    get: (space, key) => Promise.resolve(open(space).get(key)),
    set(space, key, value, ttl) {
      // JSON.stringify leaves its text in pieces, which take half as much again as a copy.
      open(space).set(key, Buffer.from(value).toString(), { ttl });
      return Promise.resolve();
    },
    take(space, key) {
      const value = open(space).get(key);
      open(space).delete(key);
      return Promise.resolve(value);
    },
    delete: (space, key) => Promise.resolve(void open(space).delete(key)),
    extend(space, key, ttl) {
      const value = open(space).get(key);
      if (value !== undefined) open(space).set(key, value, { ttl });
      return Promise.resolve(value !== undefined);
    },
    count(space, key, ttl) {
      const count = Number(open(space).get(key) ?? 0) + 1;
      open(space).set(key, String(count), { ttl, noUpdateTTL: count > 1 });
      return Promise.resolve(count);
    },
    append(space, key, item, most, ttl) {
      const items = [...parseList(open(space).get(key)), item];
      const dropped = items.splice(0, items.length - most);
      open(space).set(key, JSON.stringify(items), { ttl });
      return Promise.resolve(dropped);
    },
    list: (space, key) => Promise.resolve(parseList(open(space).get(key))),
    async *scan(space) {
      for (const [index, key] of [...open(space).keys()].entries()) {
        if (index % SCAN_BATCH === 0) await nextTurn();
        const value = open(space).peek(key);
        if (value !== undefined) yield [key, value];
      }
    },
    announce: (notice) => Promise.resolve(listeners.forEach((listener) => listener.onNotice(notice))),
    listen: (listener) => void listeners.push(listener),
    close() {
      clearInterval(sweeper);
      return Promise.resolve();
    },
  };
}

function parseList(text = '[]'): string[] {
  return JSON.parse(text) as string[];
}
