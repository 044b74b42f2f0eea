import type { Attributes } from '../../cas/protocol.js';

export interface Account {
  user: string;
  attributes: Attributes;
}

/** No answer could be had. The message is for the operator, and says what to do. */
export class DirectoryError extends Error {}
