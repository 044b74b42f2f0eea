import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Config, Site } from '../config/model.js';
import { peerOf, visitorAddress } from './client-address.js';

/** What is known of a request before any decision. Text holds bytes, one a character. */
export interface Visit {
  readonly id: string;
  readonly request: IncomingMessage;
  readonly method: string;
  readonly site: Site | undefined;
  /** Path and query, as they were sent. */
  readonly target: string;
  readonly path: string;
  readonly address: string;
  readonly viaTrustedProxy: boolean;
  /** Known once a session is found; for the logs. */
  user: string | undefined;
  /** The route's `from`, once it is known. */
  route: string | undefined;
}

export interface SiteVisit extends Visit {
  readonly site: Site;
}

const ID_PREFIX = randomBytes(5).toString('hex');
let count = 0;

export function readVisit(request: IncomingMessage, config: Config): Visit {
  const [host, target] = splitTarget(request.url ?? '', request.headers.host);
  const peer = peerOf(request.socket, config);
  return {
    id: (peer.trusted && proxyRequestId(request)) || `${ID_PREFIX}-${(++count).toString(36)}`,
    request,
    method: request.method ?? 'GET',
    site: findSite(config, host),
    target,
    path: pathOf(target),
    address: peer.trusted ? visitorAddress(request, peer.address, config) : peer.address,
    viaTrustedProxy: peer.trusted,
    user: undefined,
    route: undefined,
  };
}

export function hasSite(visit: Visit): visit is SiteVisit {
  return visit.site !== undefined;
}

export function pathOf(target: string): string {
  const mark = target.indexOf('?');
  return mark < 0 ? target : target.slice(0, mark);
}

export function queryOf(visit: Pick<Visit, 'target' | 'path'>): URLSearchParams {
  return new URLSearchParams(visit.target.slice(visit.path.length));
}

/** A target in absolute form names its own host, which wins over the header (RFC 9112, 3.2.2). */
export function splitTarget(url: string, hostHeader = ''): [host: string, target: string] {
  if (url.startsWith('/')) return [hostHeader, url];
  const [whole, host] = /^https?:\/\/([^/?#\\]*)/i.exec(url) ?? [];
  if (whole === undefined || host === undefined) return [hostHeader, url];
  const rest = url.slice(whole.length);
  return [host, rest.startsWith('/') ? rest : `/${rest}`];
}

export function findSite({ sites }: Config, host: string): Site | undefined {
  const exact = sites.get(host);
  if (exact) return exact;
  const [, name = '', port = ''] = /^(\[[^\]]*\]|[^:]*?)\.?(:\d*)?$/.exec(host.toLowerCase()) ?? [];
  return sites.get(name + port) ?? sites.get(name);
}

function proxyRequestId(request: IncomingMessage): string | undefined {
  return /^[\w.:=-]{1,128}$/.exec(String(request.headers['x-request-id'] ?? ''))?.[0];
}
