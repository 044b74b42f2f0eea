// The gateway's own answers. None of them may be cached.
import type { FastifyReply } from 'fastify';
import type { Brand } from '../config/model.js';
import { failurePage, FAILURES } from '../pages/failures.js';
import { chooseLanguage } from '../pages/language.js';
import type { Language } from '../pages/language.js';
import { renderPage, securityPolicy } from '../pages/layout.js';
import type { Page } from '../pages/layout.js';
import type { Failure } from './failure.js';
import { isScriptRequest } from './request.js';
import type { Visit } from './visit.js';

const UNCACHED = {
  'cache-control': 'no-store',
  pragma: 'no-cache',
  expires: 'Thu, 01 Jan 1970 00:00:00 GMT',
  'x-content-type-options': 'nosniff',
};

function own(reply: FastifyReply, status: number): FastifyReply {
  const hsts = (reply.request.raw as { visit?: Visit }).visit?.site?.hsts;
  if (hsts) void reply.header('strict-transport-security', hsts);
  return reply.code(status).headers(UNCACHED);
}

export function send(reply: FastifyReply, status: number, type: string, body: string): void {
  void own(reply, status).type(`${type}; charset=utf-8`).send(body);
}

export function sendJson(reply: FastifyReply, status: number, value: object): void {
  send(reply, status, 'application/json', JSON.stringify(value));
}

export function sendPage(reply: FastifyReply, status: number, make: (language: Language) => Page): void {
  const language = chooseLanguage(reply.request.headers['accept-language']);
  const page = make(language);
  void reply.headers({
    'content-security-policy': securityPolicy(page),
    'x-frame-options': 'DENY',
    'referrer-policy': 'same-origin',
  });
  send(reply, status, 'text/html', renderPage(page, language));
}

export function redirect(reply: FastifyReply, location: string, status = 302): void {
  void own(reply, status).header('location', location).send();
}

export function sendFailure(reply: FastifyReply, { code, facts }: Failure, requestId: string, brand?: Brand): void {
  const { status, en } = FAILURES[code];
  void reply.header('x-request-id', requestId);
  if (status === 408) void reply.header('connection', 'close');
  if (status === 503) void reply.header('retry-after', '5');
  if (isScriptRequest(reply.request.raw)) {
    sendJson(reply, status, { error: code, message: en.join('. '), requestId, ...facts });
  } else {
    sendPage(reply, status, (language) => ({ ...failurePage(code, facts, requestId, language), brand }));
  }
}
