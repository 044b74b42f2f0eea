import { createServer } from 'node:http';
import type { RequestListener, Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { ListenAddress } from '../config/values.js';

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

export function createListener(serve: RequestListener): Server {
  const handle = inTurn(serve);
  const server = createServer(LIMITS, handle);
  // A body is invited only when someone is ready to read it.
  server.on('checkContinue', handle);
  // The size limit bounds headers; by default Node would drop some silently.
  server.maxHeadersCount = 0;
  return server;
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

/** Resolves to the port, which the system chooses when 0 is asked for. */
export function listen(server: Server, address: ListenAddress): Promise<number> {
  return new Promise((resolve, reject) => {
    server.once('error', (error: NodeJS.ErrnoException) => {
      const reason = ADVICE[error.code ?? ''] ?? error.message;
      reject(new Error(`cannot listen on ${address.host ?? ''}:${address.port}: ${reason}`));
    });
    server.listen({ ...address, backlog: BACKLOG }, () => resolve((server.address() as AddressInfo).port));
  });
}

/** Lets requests in flight finish, for at most `graceMs`. */
export async function drain(server: Server, graceMs: number): Promise<void> {
  const sweeper = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweeper);
  clearTimeout(deadline);
}
