import type { FastifyReply } from 'fastify';
import { Failure } from './failure.js';
import type { Visit } from './visit.js';

/** A URL that is answered here, not by an app. */
export interface Endpoint<Context> {
  methods: readonly string[];
  handle: (context: Context, visit: Visit, reply: FastifyReply) => Promise<void> | void;
}

export async function serveEndpoint<Context>(
  { methods, handle }: Endpoint<Context>,
  context: Context,
  visit: Visit,
  reply: FastifyReply,
): Promise<void> {
  if (methods.includes(visit.method)) return handle(context, visit, reply);
  void reply.header('allow', methods.join(', '));
  throw new Failure('method_not_allowed', `this endpoint takes ${methods.join(', ')}`);
}
