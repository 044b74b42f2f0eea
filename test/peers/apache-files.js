import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeFiles } from './files.js';
import { freePort } from './ports.js';
import { startProgram } from './start-program.js';

/** Apache serving `files`, which maps paths to contents. `encodedSlashes` is its AllowEncodedSlashes. */
export async function startApacheFiles({ files, encodedSlashes = 'Off' }) {
  const port = await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'ticketgate-apache-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    // Started by root, the workers run as another user.
    await chmod(folder, 0o755);
    await writeFiles(join(folder, 'www'), files);
    await writeFile(join(folder, 'httpd.conf'), configuration({ folder, port, encodedSlashes }));
    const apache = await startProgram('apache2', ['-d', folder, '-f', 'httpd.conf', '-DFOREGROUND'], { port });
    return { ...apache, stop: () => apache.stop().finally(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}

function configuration({ folder, port, encodedSlashes }) {
  return `
    LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so
    LoadModule authz_core_module /usr/lib/apache2/modules/mod_authz_core.so
    ServerName localhost
    Listen 127.0.0.1:${port}
    PidFile httpd.pid
    ErrorLog error.log
    DefaultRuntimeDir "${folder}"
    User #65534
    Group #65534
    DocumentRoot "${folder}/www"
    AllowEncodedSlashes ${encodedSlashes}
  `;
}
