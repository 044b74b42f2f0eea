import { HOP_BY_HOP } from '../config/header-names.js';
import type { Route, Upstream } from '../config/model.js';
import { isOwnCookie } from '../http/cookies.js';
import { publicUrl } from './mapping.js';

export interface AnswerHeaders {
  /** Names and values in turn, with the app's own spelling, order and bytes. */
  list: string[];
  length: number | undefined;
  keepsAlive: boolean;
}

export function readAnswerHeaders(raw: Buffer[], route: Route, upstream: Upstream): AnswerHeaders {
  let list: string[] = [];
  let length: [name: string, value: string] | undefined;
  let connection = '';
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index]!.toString('latin1');
    const value = raw[index + 1]!.toString('latin1');
    const key = name.toLowerCase();
    if (key === 'content-length') length = [name, value];
    else if (key === 'connection') connection += `,${value.toLowerCase()}`;
    else if (key === 'transfer-encoding') requireChunked(value);
    else if (key === 'location') list.push(name, publicUrl(value, route, upstream));
    else if (!HOP_BY_HOP.has(key) && !(key === 'set-cookie' && isOwnCookie(value))) list.push(name, value);
  }
  if (connection !== '' && connection !== ',keep-alive') list = withoutNamed(list, connection);
  // Node re-encodes a Content-Disposition that follows Content-Length, so the length goes last.
  if (length) list.push(length[0], length[1]);
  return { list, length: length && Number(length[1]), keepsAlive: !connection.includes('close') };
}

/** Any other coding would be lost on the way, with the body still in it. */
function requireChunked(coding: string): void {
  if (coding.toLowerCase() !== 'chunked') throw new Error('it used a Transfer-Encoding other than chunked');
}

/** Drops the headers that a Connection header names. */
export function withoutNamed(list: string[], connection: string): string[] {
  const names = new Set(connection.split(',').map((name) => name.trim()));
  names.delete('content-length');
  return list.filter((_, index) => !names.has(list[index - (index % 2)]!.toLowerCase()));
}
