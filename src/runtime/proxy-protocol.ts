import type { Socket } from 'node:net';
import type { Config } from '../config/model.js';
import { setClientAddress } from '../http/client-address.js';
import { beginsLikeProxyHeader, readProxyHeader } from '../http/proxy-header.js';
import type { Logger } from '../log/logger.js';
import { canonicalAddress } from '../matching/addresses.js';

const HEADER_TIME_MS = 10_000;
const WARN_EVERY_MS = 60_000;

/** `proxyProtocol`: a balancer that passes TCP through names the client before anything else. */
export class ProxyProtocol {
  /** By both ends of a connection. Node does not say which socket lies under a TLS socket. */
  readonly #open = new Map<string, { address: string }>();
  readonly #headerBytes = new WeakMap<Socket, number>();
  #warnedAt = -Infinity;

  constructor(
    private readonly config: () => Config,
    private readonly log: Logger,
  ) {}

  /** Calls `proceed` once the header has been taken off, or at once where there must be none. */
  accept(socket: Socket, proceed: (wasPaused: boolean) => void): void {
    const { settings, isTrustedProxy } = this.config();
    if (!settings.proxyProtocol) return proceed(false);
    const balancer = canonicalAddress(socket.remoteAddress ?? '');
    // It has been reset already, as a health check is.
    if (!balancer) return void socket.destroy();
    if (!isTrustedProxy(balancer)) return proceed(false);

    let bytes: Buffer = Buffer.alloc(0);
    const close = (): void => void socket.destroy();
    const timer = setTimeout(close, HEADER_TIME_MS).unref();
    const onData = (chunk: Buffer): void => {
      const header = readProxyHeader((bytes = Buffer.concat([bytes, chunk])));
      if (header === 'incomplete') return;
      clearTimeout(timer);
      socket.off('data', onData).off('end', close).pause();
      if (header === 'invalid') {
        this.#warn(
          balancer,
          'a connection from trustedProxies has no valid PROXY header. Have the balancer send one, also with its health checks, or remove proxyProtocol',
        );
        return close();
      }
      this.#headerBytes.set(socket, header.length);
      if (bytes.length > header.length) socket.unshift(bytes.subarray(header.length));
      const [ends, client] = [endsOf(socket), { address: header.address ?? balancer }];
      this.#open.set(ends, client);
      socket.once('close', () => this.#open.get(ends) === client && this.#open.delete(ends));
      setClientAddress(socket, client.address);
      proceed(true);
    };
    socket
      .on('error', close)
      .on('end', close)
      .on('data', onData)
      .once('close', () => clearTimeout(timer));
  }

  /** How much of a socket's `bytesRead` came from the balancer itself. */
  headerBytesOf(socket: Socket): number {
    return this.#headerBytes.get(socket) ?? 0;
  }

  /** For the TLS socket of a connection that was accepted. */
  pass(secure: Socket): void {
    const client = this.#open.size > 0 ? this.#open.get(endsOf(secure)) : undefined;
    if (client) setClientAddress(secure, client.address);
  }

  /** For bytes that are not HTTP. */
  explain(socket: Socket, bytes: Buffer | undefined): void {
    if (!bytes || !beginsLikeProxyHeader(bytes)) return;
    const address = canonicalAddress(socket.remoteAddress ?? '');
    this.#warn(
      address,
      'a connection began with a PROXY header, and was refused. If this address is your balancer, list it in trustedProxies, and set proxyProtocol: true',
    );
  }

  #warn(address: string | undefined, reason: string): void {
    if (performance.now() - this.#warnedAt < WARN_EVERY_MS) return;
    this.#warnedAt = performance.now();
    this.log.warn({ event: 'proxy_protocol', address, reason }, 'proxy_protocol');
  }
}

function endsOf({ remoteAddress, remotePort, localAddress, localPort }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress} ${localPort}`;
}
