import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const DAY_MS = 86_400_000;
const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
const CA_CONFIG = `
[ca]
default_ca = test
[test]
database = index.txt
new_certs_dir = .
rand_serial = yes
default_md = sha256
policy = policy
copy_extensions = copy
[policy]
commonName = supplied
`;

/** A certificate authority, as PEM text: `{ cert, key, issue(hosts, validity) }`. */
export function createAuthority(name = 'ticketgate test CA') {
  const authority = sign(name, ['basicConstraints=critical,CA:TRUE', 'keyUsage=critical,keyCertSign'], {});
  return { ...authority, issue: (hosts, validity) => createCertificate(hosts, { ...validity, authority }) };
}

/**
 * `{ cert, key }` for host names and addresses; self-signed without an `authority`.
 * `notBefore` and `notAfter` are dates, by default 30 days either side of now.
 */
export function createCertificate(hosts = ['localhost', '127.0.0.1'], options = {}) {
  const names = hosts.map((host) => `${isIP(host) ? 'IP' : 'DNS'}:${host}`);
  return sign(hosts[0].slice(0, 64), [`subjectAltName=${names.join(',')}`], options);
}

// Uses `openssl ca`, as the simpler commands of OpenSSL 3.0 cannot set dates.
function sign(name, extensions, { authority, notBefore = daysFromNow(-30), notAfter = daysFromNow(30) }) {
  const folder = mkdtempSync(join(tmpdir(), 'ticketgate-certificate-'));
  const openssl = (...args) => execFileSync('openssl', args.flat(), { cwd: folder, stdio: 'pipe', encoding: 'utf8' });
  try {
    const files = { 'ca.cnf': CA_CONFIG, 'index.txt': '', 'ca.pem': authority?.cert, 'ca.key': authority?.key };
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text ?? '');
    const added = extensions.flatMap((extension) => ['-addext', extension]);
    openssl('req', '-new', NEW_KEY, '-subj', `/CN=${name}`, added, '-out', 'request.pem');
    const signer = authority ? ['-cert', 'ca.pem', '-keyfile', 'ca.key'] : ['-selfsign', '-keyfile', 'key.pem'];
    const dates = ['-startdate', stamp(notBefore), '-enddate', stamp(notAfter)];
    const cert = openssl('ca', '-batch', '-notext', '-config', 'ca.cnf', '-in', 'request.pem', signer, dates);
    return { cert, key: readFileSync(join(folder, 'key.pem'), 'utf8') };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function daysFromNow(days) {
  return new Date(Date.now() + days * DAY_MS);
}

function stamp(date) {
  return date.toISOString().replace(/[-:T]|\.\d+/g, '');
}
