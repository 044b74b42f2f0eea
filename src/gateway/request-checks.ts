// What is refused whoever asks.
import type { Route } from '../config/model.js';
import { Failure } from '../http/failure.js';
import { isWebSocket } from '../http/request.js';
import { hasSite } from '../http/visit.js';
import type { SiteVisit, Visit } from '../http/visit.js';

export function requireSite(visit: Visit): SiteVisit {
  if (hasSite(visit) && visit.site.routes.length > 0) return visit;
  const host = JSON.stringify(visit.request.headers.host?.slice(0, 255) ?? '');
  throw new Failure('not_found', `no route has the host ${host}. Add one, or have the proxy in front keep Host`);
}

export function checkFraming({ request }: Visit): void {
  const coding = request.headers['transfer-encoding'];
  if (coding === undefined || coding.toLowerCase() === 'chunked') return;
  throw new Failure('bad_request', 'the request has a Transfer-Encoding other than chunked');
}

/** Browsers let any site open a WebSocket with the user's cookies, and read from it. */
export function checkSocketOrigin({ request, site }: SiteVisit, route: Route): void {
  // Under forward-auth, nginx asks without Upgrade.
  const { origin, cookie, 'sec-websocket-key': key } = request.headers;
  if (!(key || isWebSocket(request)) || !cookie || origin === undefined) return;
  if (origin === site.origin || route.isSocketOrigin(origin.toLowerCase())) return;
  const named = JSON.stringify(origin.slice(0, 255));
  throw new Failure('foreign_origin', `a WebSocket from ${named}. If that site is yours, add it to websocketOrigins`);
}
