import { createServer } from 'node:http';
import type { RequestListener, Server } from 'node:http';
import type { AddressInfo } from 'node:net';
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

const ADVICE: Record<string, string> = {
  EADDRINUSE: 'another program has the port. Stop it, or choose another port',
  EACCES: 'this user may not open the port. Choose one above 1023, or grant CAP_NET_BIND_SERVICE',
  EADDRNOTAVAIL: 'this machine does not have the address',
};

export function createListener(handle: RequestListener): Server {
  const server = createServer(LIMITS, handle);
  // A body is invited only when someone is ready to read it.
  server.on('checkContinue', handle);
  // The size limit bounds headers; by default Node would drop some silently.
  server.maxHeadersCount = 0;
  return server;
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
