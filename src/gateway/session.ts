import type { Attributes } from '../cas/protocol.js';
import { decodeRecord } from '../store/records.js';
import type { Identity } from './identity.js';

export interface SessionRecord {
  scope: string;
  user: string;
  attributes: Attributes;
  createdAt: number;
}

/** A live session. The attributes stay in the stored text, which is far smaller than their parsed form. */
export class Session {
  readonly scope: string;
  readonly user: string;
  readonly createdAt: number;
  /** When this process last pushed the idle limit back. */
  touchedAt = 0;
  /** What each route that was visited is told, worked out once. */
  identities: Identity[] | undefined;
  readonly #text: string;

  constructor(
    readonly key: string,
    text: string,
    record: SessionRecord,
  ) {
    this.#text = text;
    this.scope = record.scope;
    this.user = record.user;
    this.createdAt = record.createdAt;
  }

  get attributes(): Attributes {
    return Object.assign(Object.create(null) as Attributes, decodeRecord<SessionRecord>(this.#text)?.attributes);
  }
}
