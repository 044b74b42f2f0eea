import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { ListenError } from '../runtime/listener.js';

const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'];

/** Some systems resolve *.localhost to ::1 alone, and no one socket serves both loopback addresses and no others. */
export function relayIpv6(port: number): Promise<void> {
  const relay = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const gateway = connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true });
    pipeline(client, gateway, client, () => gateway.destroy());
  });
  return new Promise((resolve, reject) => {
    relay.once('error', (error: NodeJS.ErrnoException) => {
      if (NO_IPV6.includes(error.code ?? '')) resolve();
      else reject(new ListenError({ host: '::1', port }, error));
    });
    relay.listen(port, '::1', resolve);
  });
}
