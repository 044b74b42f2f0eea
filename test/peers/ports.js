import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';

// Below every system's ephemeral range, so no outgoing connection takes a port between choosing and binding.
const FIRST_PORT = 20000;
const LAST_PORT = 32000;
const ATTEMPTS = 200;

/** A TCP port on 127.0.0.1 that is free, and that no other caller, in any process, gets while this process lives. */
export async function freePort() {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = randomInt(FIRST_PORT, LAST_PORT + 1);
    if ((await reserve(port)) && (await canListen(port))) return port;
  }
  throw new Error(`found no free port from ${FIRST_PORT} to ${LAST_PORT} in ${ATTEMPTS} attempts`);
}

// The UDP port of the same number is the lock: it leaves TCP free, and the system releases it when we exit.
function reserve(port) {
  return new Promise((resolve) => {
    const lock = createSocket('udp4').unref();
    lock.once('error', () => lock.close(() => resolve(false)));
    lock.bind({ port, address: '127.0.0.1', exclusive: true }, () => resolve(true));
  });
}

function canListen(port) {
  return new Promise((resolve) => {
    const server = createServer();
    server.once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

export function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.once('error', () => resolve(false));
    socket.once('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
