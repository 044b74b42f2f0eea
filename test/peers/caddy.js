import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startProgram } from './start-program.js';

const GLOBAL_OPTIONS = '{\n\tadmin off\n\tauto_https off\n\tdefault_bind 127.0.0.1\n}\n';

/** Caddy on loopback. `sites` is a Caddyfile without global options, whose sites listen on `port`. */
export async function startCaddy({ sites, port }) {
  const folder = await mkdtemp(join(tmpdir(), 'ticketgate-caddy-'));
  const remove = () => rm(folder, { recursive: true, force: true });
  try {
    await writeFile(join(folder, 'Caddyfile'), GLOBAL_OPTIONS + sites);
    const env = { HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder };
    const caddy = await startProgram('caddy', ['run', '--config', 'Caddyfile'], { port, env, cwd: folder });
    return { ...caddy, stop: () => caddy.stop().finally(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}
