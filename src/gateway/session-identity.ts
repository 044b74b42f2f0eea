import type { Route } from '../config/model.js';
import type { Visit } from '../http/visit.js';
import type { Gateway } from './gateway.js';
import { identify } from './identity.js';
import type { Identity } from './identity.js';
import type { Session } from './session.js';

const MAX_REMEMBERED_ROUTES = 16;
/** The default limit of Apache, nginx and Tomcat. */
const USUAL_HEADER_LIMIT = 8190;

/** A session's identity on a route, worked out on its first request there. */
export function identityOf(gateway: Gateway, visit: Visit, session: Session, route: Route): Identity {
  const known = session.identities?.find((identity) => identity.route === route);
  if (known) return known;
  const identity = identify(route, session);
  const others = session.identities?.filter((other) => other.route.from !== route.from) ?? [];
  session.identities = [identity].concat(others.slice(0, MAX_REMEMBERED_ROUTES - 1));
  reportLargeHeaders(gateway, visit, identity);
  return identity;
}

function reportLargeHeaders({ journal }: Gateway, visit: Visit, { route, headers }: Identity): void {
  headers.forEach((value, index) => {
    if (value.length <= USUAL_HEADER_LIMIT) return;
    const reason =
      `the header ${headers[index - 1]} is ${value.length} bytes, too large for most apps. It is sent whole: ` +
      "raise the app's header limit, or have CAS release fewer values";
    journal.record('error', visit, { event: 'large_header', route: route.from, reason });
  });
}
