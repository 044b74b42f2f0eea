import { createServer } from 'node:http';
import type { RequestListener, Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { ListenAddress } from '../config/values.js';
import { Request } from '../http/request.js';
import { answerClientErrors } from './client-errors.js';
import { restoreRawTarget } from './raw-targets.js';
import { serveUpgrades } from './upgrades.js';

const LIMITS = {
  maxHeaderSize: 128 * 1024,
  headersTimeout: 30_000,
  connectionsCheckingInterval: 5_000,
  // An upload may take as long as it needs.
  requestTimeout: 0,
  // Above the minute for which balancers keep a connection, so that they close it first.
  keepAliveTimeout: 75_000,
  requireHostHeader: false,
};

const BACKLOG = 4096;
const MAX_PIPELINED = 100;

const ADVICE: Record<string, string> = {
  EADDRINUSE: 'another program has the port. Stop it, or choose another port',
  EACCES: 'this user may not open the port. Choose one above 1023, or grant CAP_NET_BIND_SERVICE',
  EADDRNOTAVAIL: 'this machine does not have the address',
};

export interface Listener {
  /** Resolves to the port, which the system chooses when 0 is asked for. */
  listen(address: ListenAddress): Promise<number>;
  /** Lets requests in flight finish, for at most `graceMs`. WebSockets never would, so they are closed. */
  drain(graceMs: number): Promise<void>;
}

export function createListener(serve: RequestListener): Listener {
  const restored: RequestListener = (request, response) => {
    restoreRawTarget(request, response);
    serve(request, response);
  };
  const handle = inTurn(restored);
  const server = createServer({ ...LIMITS, IncomingMessage: Request }, handle) as Server;
  // A body is invited only when someone is ready to read it.
  server.on('checkContinue', handle);
  // The size limit bounds headers; by default Node would drop some silently.
  server.maxHeadersCount = 0;
  answerClientErrors(server);
  const webSockets = serveUpgrades(server, restored);
  return {
    listen: (address) => listen(server, address),
    drain: (graceMs) => drain(server, webSockets, graceMs),
  };
}

/** Pipelined requests wait for those before them. Node would start them all, and never report their client gone. */
function inTurn(serve: RequestListener): RequestListener {
  const waiting = new WeakMap<Socket, number>();
  const count = (socket: Socket, change: number): number => {
    const total = (waiting.get(socket) ?? 0) + change;
    waiting.set(socket, total);
    return total;
  };
  return (request, response) => {
    if (response.socket) return serve(request, response);
    if (count(request.socket, 1) > MAX_PIPELINED) return void request.socket.destroy();
    response.once('socket', () => {
      count(request.socket, -1);
      process.nextTick(serve, request, response);
    });
  };
}

export function listen(server: Server, address: ListenAddress): Promise<number> {
  return new Promise((resolve, reject) => {
    server.once('error', (error: NodeJS.ErrnoException) => {
      const reason = ADVICE[error.code ?? ''] ?? error.message;
      reject(new Error(`cannot listen on ${address.host ?? ''}:${address.port}: ${reason}`));
    });
    server.listen({ ...address, backlog: BACKLOG }, () => resolve((server.address() as AddressInfo).port));
  });
}

async function drain(server: Server, webSockets: ReadonlySet<Socket>, graceMs: number): Promise<void> {
  const sweeper = setInterval(() => {
    server.closeIdleConnections();
    webSockets.forEach((socket) => socket.destroy());
  }, 50);
  const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweeper);
  clearTimeout(deadline);
}
