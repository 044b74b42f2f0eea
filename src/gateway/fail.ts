import type { FastifyReply } from 'fastify';
import { Failure } from '../http/failure.js';
import { sendFailure } from '../http/respond.js';
import type { Visit } from '../http/visit.js';
import { FAILURES } from '../pages/failures.js';
import type { FailureCode } from '../pages/failures.js';
import { StoreError } from '../store/store.js';
import type { Gateway } from './gateway.js';

/** Every failure ends here: one line for the operator, and one page for the visitor. */
export function fail({ journal, config }: Gateway, visit: Visit, reply: FastifyReply, error: unknown): void {
  const failure = toFailure(error);
  const { code, message: reason } = failure;
  const { status } = FAILURES[code];
  const level = code === 'login_required' ? 'debug' : status >= 500 ? 'error' : 'info';
  journal.record(level, visit, { event: eventOf(code), status, code, reason });

  // An answer that has begun must look broken, not complete.
  if (reply.raw.headersSent) breakConnection(visit);
  else sendFailure(reply, failure, visit.id, config.server?.brand);
}

function eventOf(code: FailureCode): string {
  if (code === 'login_required') return 'failure';
  if (/^(?:login|cas)_/.test(code)) return 'login_failed';
  return FAILURES[code].status === 403 || code === 'bad_proxy_ticket' ? 'refused' : 'failure';
}

function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof StoreError) return new Failure('unavailable', error.message);
  return new Failure('internal', error instanceof Error ? (error.stack ?? error.message) : String(error));
}

/** To an HTTP/1.0 client a plain close would mean "complete", so it gets a reset where there can be one. */
function breakConnection({ request: { socket, httpVersion } }: Visit): void {
  if (httpVersion === '1.0' && !('encrypted' in socket)) socket.resetAndDestroy();
  else socket.destroySoon();
}
