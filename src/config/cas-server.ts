import type { Checker } from './checker.js';
import type { CasServer } from './model.js';
import type { Settings } from './schema.js';

export function isLoopbackName(hostname: string): boolean {
  return /^(?:127(?:\.\d+){3}|\[::1\]|(?:.+\.)?localhost)$/.test(hostname);
}

export function buildCasServer({ cas }: Settings, check: Checker): CasServer {
  const key = cas.backchannelUrl ? 'backchannelUrl' : 'url';
  const reached = new URL(cas.backchannelUrl ?? cas.url);
  if (reached.protocol === 'http:' && !isLoopbackName(reached.hostname)) {
    check.warn(['cas', key], 'is plain http, so anyone on the network path can forge a login. Use https');
  }
  if (/\/(?:login|(?:service)?validate)$/i.test(cas.url)) {
    check.error(['cas', 'url'], 'must be the base of the CAS server. Remove the last part of its path');
  }
  if (!cas.bind.includes('browser')) {
    const tabs = cas.bind.length === 0 ? ', and tabs that sign in together land on the same page' : '';
    const risk =
      'whoever copies a ticket before it is used gets its session, a link can sign a visitor in as its author';
    check.warn(['cas', 'bind'], `without "browser", ${risk}${tabs}. Keep it if the CAS server allows`);
  }
  return { url: cas.url, ca: check.readCertificates(['cas', 'ca'], cas.ca) };
}
