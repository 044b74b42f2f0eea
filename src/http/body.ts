import type { IncomingMessage } from 'node:http';
import type { FastifyReply } from 'fastify';
import { Failure } from './failure.js';

/** The gateway's own endpoints take small bodies, which need not take longer than this. */
const BODY_TIME_MS = 60_000;

export function hasBody({ headers }: IncomingMessage): boolean {
  const length = headers['content-length'];
  return length === undefined ? headers['transfer-encoding'] !== undefined : Number(length) > 0;
}

export function awaitsContinue({ headers, httpVersion }: IncomingMessage): boolean {
  return httpVersion === '1.1' && /\b100-continue\b/i.test(headers.expect ?? '');
}

export async function readBody(reply: FastifyReply, limit: number): Promise<Buffer> {
  const request = reply.request.raw;
  const tooLarge = (): Failure => new Failure('too_large', `the body is over ${limit} bytes`);
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  if (awaitsContinue(request)) reply.raw.writeContinue();

  const timer = setTimeout(() => request.destroy(), BODY_TIME_MS);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limit) break;
      chunks.push(chunk);
    }
  } catch {
    throw new Failure('bad_request', 'the body broke off, or took over a minute');
  } finally {
    clearTimeout(timer);
    request.resume();
  }
  if (size > limit) throw tooLarge();
  return Buffer.concat(chunks);
}
