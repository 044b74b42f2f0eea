// What the endpoints for services share: a refusal is an answer in the protocol, never an error page.
import type { FastifyReply } from 'fastify';
import { CasError } from '../cas/protocol.js';
import { messageOf } from '../config/problems.js';
import { send } from '../http/respond.js';
import { queryOf } from '../http/visit.js';
import type { Visit } from '../http/visit.js';
import { answerAsJson, answerAsXml } from './answers.js';
import type { Answer, Refusal } from './answers.js';
import type { Server } from './server.js';
import { refusal } from './validation.js';

export function required(query: URLSearchParams, name: string): string {
  const [value, other] = query.getAll(name);
  if (!value) throw refusal('INVALID_REQUEST', `The parameter ${name} is missing.`);
  // A client that does not encode its ticket could otherwise be made to name a second service.
  if (other !== undefined) throw refusal('INVALID_REQUEST', `The parameter ${name} is given twice.`);
  return value;
}

function formatOf(query: URLSearchParams): string {
  return query.get('format')?.toUpperCase() ?? 'XML';
}

export function checkFormat(query: URLSearchParams): void {
  if (!['XML', 'JSON'].includes(formatOf(query))) throw refusal('INVALID_REQUEST', 'format must be XML or JSON.');
}

export async function attempt<T>(
  { journal }: Server,
  visit: Visit,
  work: () => Promise<T>,
  refuse: (refused: Refusal) => T,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const known = error instanceof CasError ? error.casCode : undefined;
    const code = known ?? 'INTERNAL_ERROR';
    const reason = messageOf(error) + (error instanceof CasError && error.cause ? ` (${messageOf(error.cause)})` : '');
    journal.record(known ? 'info' : 'error', visit, { event: 'cas_refused', code, reason });
    return refuse({ code, description: known ? messageOf(error) : `The server failed on request ${visit.id}.` });
  }
}

export async function sendAnswer(
  server: Server,
  visit: Visit,
  reply: FastifyReply,
  failureName: 'authenticationFailure' | 'proxyFailure',
  work: (query: URLSearchParams) => Promise<Answer>,
): Promise<void> {
  const query = queryOf(visit);
  const refuse = (refused: Refusal): Answer => ({ [failureName]: refused }) as Answer;
  const answer = await attempt(server, visit, () => work(query), refuse);
  if (formatOf(query) === 'JSON') send(reply, 200, 'application/json', answerAsJson(answer));
  else send(reply, 200, 'application/xml', answerAsXml(answer));
}
