// Real third-party software on 127.0.0.1. Every start function resolves to `{ url, port, pid, output(), stop() }`.
import { fileURLToPath } from 'node:url';
import { freePort } from './ports.js';
import { startProgram } from './start-program.js';

export { startNginx } from './nginx.js';
export { findProgram, missing } from './programs.js';
export { freePort, startProgram };

/** A CAS server; `url` ends in /cas. Users alice, bob and 张三, password "secret". It trusts `caFile` for callbacks. */
export async function startDjangoCas({ caFile, ...options } = {}) {
  const cas = await startScript('django-cas', [], { LAB_CA_FILE: caFile }, options);
  return { ...cas, url: `${cas.url}/cas` };
}

/** Apache with mod_auth_cas, which sends X-User upstream. `version` is '1.0', '2.0', '3.0' or 'saml1.1' (or 'S1'). */
export function startApacheCas({ casUrl, upstreamUrl, version = '2.0', caFile, ...options }) {
  const settings = { CAS_VERSION: version === 'saml1.1' ? 'S1' : version, LAB_CA_FILE: caFile };
  return startScript('apache-cas', [casUrl, upstreamUrl], settings, options);
}

/** An unmodified PHP app. Its one user is alice, password "wikipass". */
export function startDokuwiki(options = {}) {
  return startScript('dokuwiki', [], {}, options);
}

async function startScript(name, args, settings, { port, env, cpu }) {
  port ??= await freePort();
  const script = fileURLToPath(new URL(name, import.meta.url));
  return startProgram(script, [String(port), ...args], { port, cpu, env: { ...env, ...settings }, ready: /^ready /m });
}
