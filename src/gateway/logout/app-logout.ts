import type { FastifyReply } from 'fastify';
import { valuesOf } from '../../http/header-list.js';
import type { SiteVisit } from '../../http/visit.js';
import type { Forwarding } from '../../proxy/forwarding.js';
import type { Forward } from '../../proxy/forwarder.js';
import type { Gateway } from '../gateway.js';
import { endOwnSession, leaveCas } from './logout.js';

const MAX_APP_WAIT_MS = 5000;

/**
 * An app's logout link. The app gets the request, so that its own session ends too, and its cookies are passed on.
 * Whatever else it answers, or if it fails, the browser goes on to CAS.
 */
export async function logoutThroughApp(
  gateway: Gateway,
  visit: SiteVisit,
  reply: FastifyReply,
  forward: Forward,
  forwarding: Forwarding,
): Promise<void> {
  await endOwnSession(gateway, visit);
  forward(reply, {
    ...forwarding,
    timeoutMs: Math.min(forwarding.route.timeoutMs, MAX_APP_WAIT_MS),
    replaceAnswer(headers) {
      for (const cookie of valuesOf(headers, 'set-cookie')) void reply.header('set-cookie', cookie);
      leaveCas(gateway, visit, reply);
    },
    onFailure({ message }) {
      gateway.journal.record('warn', visit, { event: 'app_logout_failed', reason: message });
      leaveCas(gateway, visit, reply);
    },
  });
}
