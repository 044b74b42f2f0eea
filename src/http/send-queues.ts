// How many bytes each TCP connection has yet to deliver. Node has no call for it; Linux has a table.
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

const TABLES = ['/proc/net/tcp', '/proc/net/tcp6'];
/** Local port, remote port and tx_queue of a connection that is established, or closed by one side. */
const ROW = /^ *\d+: \w+:(\w{4}) \w+:(\w{4}) 0[148] (\w+):/gm;

/** By `sendQueueKey`. The values are only good for comparing. Empty on other systems. */
export async function readSendQueues(): Promise<Map<string, string>> {
  const queues = new Map<string, string>();
  for (const file of TABLES) {
    const table = await readFile(file, 'latin1').catch(() => '');
    for (const [, local, remote, bytes] of table.matchAll(ROW)) {
      // Clients at two addresses may use the same port. Either one's progress then counts for both.
      const key = `${parseInt(local!, 16)} ${parseInt(remote!, 16)}`;
      queues.set(key, (queues.get(key) ?? '') + bytes!);
    }
  }
  return queues;
}

export function sendQueueKey({ localPort, remotePort }: Socket): string {
  return `${localPort} ${remotePort}`;
}
