import { identify, type Identity, type Person } from '../access/identity.js';
import type { Config, Route } from '../config/model.js';
import type { RequestLog } from '../log/request-log.js';

const MAX_REMEMBERED_ROUTES = 16;
/** The default limit of Apache, nginx and Tomcat. */
const USUAL_HEADER_LIMIT = 8190;

/** Not kept on the session or token itself, where an idle one would hold on to a whole config after a reload. */
const remembered = new WeakMap<Config, WeakMap<Person, Identity>>();

/** Worked out once for each session or token. */
export function identityOf(config: Config, holder: Person, route: Route, log: RequestLog): Identity {
  let byHolder = remembered.get(config);
  if (!byHolder) remembered.set(config, (byHolder = new WeakMap()));
  const latest = byHolder.get(holder);
  let count = 0;
  for (let known = latest; known; known = known.next) {
    if (known.route === route) return known;
    if (++count === MAX_REMEMBERED_ROUTES) known.next = undefined;
  }
  const identity = identify(route, holder);
  identity.next = latest;
  reportLargeHeaders(identity, log);
  byHolder.set(holder, identity);
  return identity;
}

function reportLargeHeaders({ headers }: Identity, log: RequestLog): void {
  headers.forEach((value, index) => {
    if (value.length <= USUAL_HEADER_LIMIT) return;
    const reason =
      `the header ${headers[index - 1]} is ${value.length} bytes, too large for most apps. It is sent whole: ` +
      "raise the app's header limit, or have CAS release fewer values";
    log.record('error', { event: 'large_header', reason });
  });
}
