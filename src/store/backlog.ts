import { StoreError } from './store.js';

const MAX_PENDING = 100_000;
const RETRY_MS = 250;
const BATCH = 200;

/** Logouts that the store has not taken yet. They hold on this node at once, and are tried until they are written. */
export class Backlog {
  /** Whether a logout was turned away, so that no cached session can be vouched for. */
  overflowed = false;
  readonly #pending = new Map<string, () => Promise<unknown>>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  get size(): number {
    return this.#pending.size;
  }

  /** `id` is the key of a session, a ticket or a TGT. */
  has(id: string | undefined): boolean {
    return id !== undefined && this.#pending.has(id);
  }

  /** `work` must be safe to repeat. Resolves to its result, or to undefined if it is put off. */
  async run<T>(id: string, work: () => Promise<T>): Promise<T | undefined> {
    const fits = this.#pending.size < MAX_PENDING;
    if (fits) this.#pending.set(id, work);
    try {
      const result = await work();
      this.#pending.delete(id);
      return result;
    } catch (error) {
      this.overflowed ||= !fits;
      this.#schedule();
      if (fits && error instanceof StoreError) return undefined;
      throw error;
    }
  }

  #schedule(): void {
    if (!this.#closed) this.#timer ??= setTimeout(() => void this.#flush(), RETRY_MS).unref();
  }

  async #flush(): Promise<void> {
    const entries = [...this.#pending];
    for (let start = 0; start < entries.length; start += BATCH) {
      const written = await Promise.all(entries.slice(start, start + BATCH).map((entry) => this.#retry(...entry)));
      if (!written.includes(true)) break;
    }
    this.#timer = undefined;
    if (this.#pending.size > 0) this.#schedule();
    else this.overflowed = false;
  }

  async #retry(id: string, work: () => Promise<unknown>): Promise<boolean> {
    const written = await work().then(
      () => true,
      (error) => !(error instanceof StoreError),
    );
    // One that fails goes to the back, so that it cannot hold up the others.
    this.#pending.delete(id);
    if (!written) this.#pending.set(id, work);
    return written;
  }

  /** Makes a last try, and returns how many logouts are lost. */
  async close(): Promise<number> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#flush();
    return this.#pending.size;
  }
}
