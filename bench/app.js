import { startNginx } from '../test/peers/index.js';

export const KEEP_ALIVE = 'keepalive_requests 1000000000; keepalive_timeout 300s;';

/** The app behind every contender. `/SIZE` is that many "x", for a request whose X-User is its X-Sender; else 403. */
export function startApp({ sizes, cpu }) {
  return startNginx({
    cpu,
    files: Object.fromEntries(sizes.map((size) => [size, 'x'.repeat(size)])),
    http: `${KEEP_ALIVE} sendfile on; tcp_nopush on; open_file_cache max=16;`,
    server: 'if ($http_x_user != $http_x_sender) { return 403; }',
  });
}
