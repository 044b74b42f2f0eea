// The URLs of the built-in CAS server.
import type { FastifyReply } from 'fastify';
import type { Endpoint } from '../http/endpoint.js';
import { redirect } from '../http/respond.js';
import type { Visit } from '../http/visit.js';
import { login } from './login.js';
import { logout } from './logout.js';
import { proxy } from './proxy.js';
import type { Server } from './server.js';
import { samlValidate, serviceValidate, validate } from './validate.js';

const GET = ['GET'];
const HOME = { methods: ['GET', 'HEAD'], handle: toLogin };

const ENDPOINTS = new Map<string, Endpoint<Server>>([
  ['', HOME],
  ['/', HOME],
  ['/login', { methods: ['GET', 'HEAD', 'POST'], handle: login }],
  ['/logout', { methods: ['GET', 'POST'], handle: logout }],
  ['/validate', { methods: GET, handle: validate }],
  ['/serviceValidate', { methods: GET, handle: serviceValidate({ acceptsPT: false, withAttributes: false }) }],
  ['/proxyValidate', { methods: GET, handle: serviceValidate({ acceptsPT: true, withAttributes: false }) }],
  ['/p3/serviceValidate', { methods: GET, handle: serviceValidate({ acceptsPT: false, withAttributes: true }) }],
  ['/p3/proxyValidate', { methods: GET, handle: serviceValidate({ acceptsPT: true, withAttributes: true }) }],
  ['/samlValidate', { methods: ['POST'], handle: samlValidate }],
  ['/proxy', { methods: GET, handle: proxy }],
]);

export function serverEndpointFor(
  { site, prefix }: Server,
  { site: visited, path }: Visit,
): Endpoint<Server> | undefined {
  if (visited !== site) return undefined;
  if (path.startsWith(prefix)) return ENDPOINTS.get(path.slice(prefix.length));
  return path === '/' && site.routes.length === 0 ? HOME : undefined;
}

function toLogin({ settings }: Server, _visit: Visit, reply: FastifyReply): void {
  redirect(reply, `${settings.url}/login`);
}
