import type { FastifyReply } from 'fastify';
import { sendJson } from '../http/respond.js';
import type { SiteVisit } from '../http/visit.js';
import type { Gateway } from './gateway.js';
import { homeOf, signInUrl, targetFrom } from './login/return-page.js';

/** `/_sso/whoami`. Any script on the host can read it, so it tells no more than the host's apps are told. */
export async function whoami(gateway: Gateway, visit: SiteVisit, reply: FastifyReply): Promise<void> {
  const { site, request } = visit;
  const session = await gateway.sessions.find(visit);
  if (!session) {
    const loginUrl = signInUrl(site, targetFrom(site, request.headers.referer) ?? homeOf(site));
    return sendJson(reply, 401, { error: 'login_required', loginUrl });
  }
  visit.user = session.user;
  const forwarded = new Set(
    site.routes.flatMap(({ headers }) => headers.flatMap(({ attribute, attributes }) => attributes ?? attribute ?? [])),
  );
  forwarded.delete('user');
  const attributes = Object.fromEntries(Object.entries(session.attributes).filter(([name]) => forwarded.has(name)));
  sendJson(reply, 200, { user: session.user, attributes });
}
