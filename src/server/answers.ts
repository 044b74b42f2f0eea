// The answers of CAS 2.0 and 3.0, in XML (Appendix A) and JSON (§2.5.2).
import type { Attributes } from '../cas/protocol.js';
import { element, serialize } from './xml.js';
import type { XmlElement } from './xml.js';

export interface Success {
  user: string;
  attributes?: Attributes | undefined;
  proxyGrantingTicket?: string | undefined;
  proxies?: string[] | undefined;
}

export interface Refusal {
  code: string;
  description: string;
}

export type Answer =
  | { authenticationSuccess: Success }
  | { authenticationFailure: Refusal }
  | { proxySuccess: { proxyTicket: string } }
  | { proxyFailure: Refusal };

export function answerAsJson(answer: Answer): string {
  return JSON.stringify({ serviceResponse: answer });
}

export function answerAsXml(answer: Answer): string {
  return `${serialize(cas('serviceResponse', outcomeOf(answer)), { cas: 'http://www.yale.edu/tp/cas' })}\n`;
}

function cas(name: string, ...children: XmlElement['children']): XmlElement {
  return element(`cas:${name}`, {}, ...children);
}

function outcomeOf(answer: Answer): XmlElement {
  if ('authenticationSuccess' in answer) return success(answer.authenticationSuccess);
  if ('proxySuccess' in answer) return cas('proxySuccess', cas('proxyTicket', answer.proxySuccess.proxyTicket));
  const [[name, { code, description }]] = Object.entries(answer) as [[string, Refusal]];
  return element(`cas:${name}`, { code }, description);
}

function success({ user, attributes, proxyGrantingTicket, proxies }: Success): XmlElement {
  const values = Object.entries(attributes ?? {}).flatMap(([name, list]) => list.map((value) => cas(name, value)));
  return cas(
    'authenticationSuccess',
    cas('user', user),
    attributes && cas('attributes', ...values),
    proxyGrantingTicket !== undefined && cas('proxyGrantingTicket', proxyGrantingTicket),
    proxies && cas('proxies', ...proxies.map((proxy) => cas('proxy', proxy))),
  );
}
