import type { CasAnswer } from './exchange.js';
import { badAnswer } from './failures.js';
import { CasError, type Principal, type Validation } from './protocol.js';
import { readPlainAnswer } from './read-plain-answer.js';
import { readSamlResponse } from './read-saml-response.js';
import { readServiceResponse } from './read-service-response.js';
import type { Protocol } from './validation-request.js';
import { decodeText, parseXml, XmlError } from './xml.js';

/** A refusal may come with any status; a success only with 200. */
export function readAnswer(answer: CasAnswer, protocol: Protocol, validation: Validation, now: number): Principal {
  try {
    const principal = readBody(answer, protocol, validation, now);
    if (answer.status === 200) return principal;
  } catch (error) {
    if (error instanceof CasError && error.kind === 'refused') throw error;
    if (answer.status === 200) {
      throw error instanceof XmlError ? badAnswer(error.message, protocolAdvice(protocol)) : error;
    }
  }
  throw badAnswer(`it has HTTP status ${answer.status}`, statusAdvice(answer.status, protocol));
}

function readBody(answer: CasAnswer, protocol: Protocol, validation: Validation, now: number): Principal {
  if (protocol === '1.0') return readPlainAnswer(decodeText(answer.bytes, answer.contentType), validation);
  const root = parseXml(answer.bytes, answer.contentType);
  return protocol === 'saml1.1' ? readSamlResponse(root, validation, now) : readServiceResponse(root, validation);
}

function protocolAdvice(protocol: Protocol): string {
  return `check cas.url, or try cas.protocol: ${protocol === '2.0' ? '3.0' : '2.0'}`;
}

function statusAdvice(status: number, protocol: Protocol): string {
  if (status >= 500) return "see the CAS server's log";
  if (status === 401 || status === 403)
    return 'check that CAS, and whatever stands in front of it, admits this machine';
  if (status >= 300 && status < 400) return `redirects are not followed, so ${protocolAdvice(protocol)}`;
  return protocolAdvice(protocol);
}
