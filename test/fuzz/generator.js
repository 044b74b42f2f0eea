// Seeded inputs, from grammar pieces and changed samples. Text holds bytes, one a character.
export class Generator {
  #state;

  constructor(seed) {
    this.#state = Math.imul(seed, 0x9e3779b1) || 1;
  }

  /** Xorshift, 32 bits. */
  below(count) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * count);
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  some(list, most) {
    return Array.from({ length: this.below(most + 1) }, () => this.pick(list));
  }

  join(pieces, most) {
    return this.some(pieces, most).join('');
  }

  /** Up to `most` changes: a byte or a piece is put in, or a stretch is dropped or copied. */
  mutate(sample, pieces, most = 3) {
    let text = sample;
    for (let left = this.below(most + 1); left > 0; left--) {
      const at = this.below(text.length + 1);
      const kind = this.below(5);
      const from = this.below(text.length);
      let added = '';
      if (kind === 0) added = String.fromCharCode(this.below(256));
      else if (kind === 1) added = text.slice(from, from + this.below(40));
      else if (kind < 4) added = this.pick(pieces);
      text = text.slice(0, at) + added + text.slice(at + (kind === 4 ? 1 + this.below(12) : this.below(2)));
    }
    return text;
  }
}

export const words = (text) => text.trim().split(/\s+/);
export const bytes = (text) => Buffer.from(text, 'latin1');
export const utf8 = (text) => Buffer.from(text).toString('latin1');
/** Without what no header can hold. */
export const headerValue = (text) => text.replace(/[^\t -~\x80-\xff]/g, '');

/** The result, or the error if it is of the parser's own type. Any other error is a fault. */
export function attempt(OwnError, parse) {
  try {
    return { value: parse() };
  } catch (error) {
    if (error instanceof OwnError) return { error };
    throw error;
  }
}
