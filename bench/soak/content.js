// Every body repeats its request's tag, "NAME NONCE", so any stretch of it shows whose it is.
import { randomInt } from 'node:crypto';

export const contentOf = (tag, size) => Buffer.alloc(size, `${tag};`);

/** One in a hundred is large, and one in twenty is of middle size. */
export function randomSize() {
  const draw = randomInt(100);
  return randomInt(1, draw === 0 ? 600_000 : draw <= 5 ? 40_000 : 2000);
}
