// Finds secrets by their shape, so that one that was pasted in the wrong place is not printed.

export const MASK = '***';

/** With its line breaks, or with spaces or "\n" in their place. It may be cut short. */
const PEM = /-----BEGIN [A-Z\d ]{1,40}-----(?:[\w\s+/=\\:,]|-(?!-))*(?:-----END [A-Z\d ]{1,40}-----)?/g;
const PASSWORD_HASH =
  /(?:\$(?:scrypt|argon2i?d?|pbkdf2[\w-]{0,8}|apr1|2[abxy]|[156y])\$|\{S?SHA\d{0,3}\})[\w$=,./+-]{8,}/g;
const CREDENTIALS = /\b(Bearer|Basic) +(?=[\w.~+/-]{0,200}[\d=])[\w.~+/=-]{6,}/g;
const PERSONAL_TOKEN = /\btgp_[\da-f]{25,}/g;
/** A password may hold a slash, but `host:8080/@name` holds none. Our own examples say `password`. */
const URL_PASSWORD = /(:\/\/[^\s:@/]{0,256}:)(?!\d+\/|password@)\S{0,512}@/g;
/** Also all that precedes the host, if it has an "@" of its own, as `svc@corp.example:hunter2` does. */
const URL_TOKEN = /(:\/\/)(?:[^\s@/]{0,256}@[^\s/]{0,512}|[^\s:@/]{1,512})@/g;
/** Base64 or hexadecimal text, with the short line that may end it. */
const ENCODED = /[\w+/-]{24,}(?:\s[\w+/]{1,23}(?==|\n|$))?=*/g;
/** Directories name groups by these. */
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

export function maskSecrets(text: string): string {
  return text
    .replace(PEM, MASK)
    .replace(PASSWORD_HASH, MASK)
    .replace(PERSONAL_TOKEN, MASK)
    .replace(CREDENTIALS, `$1 ${MASK}`)
    .replace(URL_PASSWORD, `$1${MASK}@`)
    .replace(URL_TOKEN, `$1${MASK}@`)
    .replace(ENCODED, (run) => (looksRandom(run) ? MASK : run));
}

export function holdsSecret(text: string): boolean {
  return maskSecrets(text) !== text;
}

/** Random text keeps changing between small letters, capitals and digits. Names and paths are made of words. */
function looksRandom(run: string): boolean {
  if (/^[\da-f]+$/i.test(run)) return /[a-f]/i.test(run);
  const changes = run.match(/[a-z](?=[A-Z\d])|[A-Z](?=\d)|\d(?=[A-Za-z])/g)?.length ?? 0;
  const inWords = run.match(/[a-z]{5,}/g)?.join('').length ?? 0;
  return changes >= run.length / 5 && inWords < run.length / 3 && !UUID.test(run);
}
