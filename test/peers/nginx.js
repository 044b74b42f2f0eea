import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeFiles } from './files.js';
import { freePort } from './ports.js';
import { startProgram } from './start-program.js';

const TEMPORARY_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/**
 * nginx with one server. `server` and `http` are directives for those blocks; `files` maps names to contents, in the
 * server's root folder.
 */
export async function startNginx({ server = '', http = '', files = {}, port, cpu } = {}) {
  port ??= await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'ticketgate-nginx-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    // Started by root, the worker runs as another user.
    await chmod(folder, 0o755);
    await writeFiles(folder, files);
    await writeFile(join(folder, 'nginx.conf'), configuration({ folder, port, server, http }));
    const nginx = await startProgram('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { port, cpu });
    return { ...nginx, stop: () => nginx.stop().finally(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}

function configuration({ folder, port, server, http }) {
  return `
    daemon off;
    pid nginx.pid;
    error_log stderr;
    events { worker_connections 4096; }
    http {
      access_log off;
      ${TEMPORARY_PATHS.map((name) => `${name}_temp_path ${name};`).join(' ')}
      ${http}
      server {
        listen 127.0.0.1:${port};
        root "${folder}";
        ${server}
      }
    }`;
}
