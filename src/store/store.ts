export type Clock = () => number;

const MIB = 1024 * 1024;

/**
 * Records live in spaces, each with its own cap in bytes, so that filling one cannot push out another's.
 * Strangers can write to `rate`, `visitor` and `logout`.
 */
export const SPACES = {
  session: 256 * MIB,
  link: 64 * MIB,
  tgt: 128 * MIB,
  ticket: 64 * MIB,
  pgt: 64 * MIB,
  rate: 32 * MIB,
  visitor: 32 * MIB,
  logout: 8 * MIB,
} as const;

export type Space = keyof typeof SPACES;

/** Text by key. Every key expires. A store that cannot answer rejects with a StoreError. */
export interface Store {
  /** Whether other processes write to it too. */
  readonly shared: boolean;
  get(space: Space, key: string): Promise<string | undefined>;
  set(space: Space, key: string, value: string, ttlMs: number): Promise<void>;
  /** Reads and deletes in one step: of many callers at once, one gets the value. */
  take(space: Space, key: string): Promise<string | undefined>;
  /** Sets a new lifetime, and says whether the key exists. It never brings a key back. */
  extend(space: Space, key: string, ttlMs: number): Promise<boolean>;
  /** Adds one to a counter and returns it. Its lifetime runs from its first use. */
  count(space: Space, key: string, ttlMs: number): Promise<number>;
  /** Adds to a list and renews its lifetime. Returns the oldest items, which are dropped to keep it within `most`. */
  append(space: Space, key: string, item: string, most: number, ttlMs: number): Promise<string[]>;
  /** Reads and deletes a list in one step. */
  takeList(space: Space, key: string): Promise<string[]>;
  close(): Promise<void>;
}

export class StoreError extends Error {}
