import { randomInt } from 'node:crypto';
import { HOST } from '../../test/support/gateway.js';
import { contentOf, randomSize } from './content.js';

let nonce = 0;

/**
 * One request in a session, on an undici Client. Resolves to `{ tag, status, isForeign, wasAbandoned, error }`.
 * Bytes are compared as they come, so an answer that breaks off is checked too.
 */
export function ask(client, { name, cookie }) {
  const [tag, size] = [`${name} ${++nonce}`, randomSize()];
  const headers = { host: HOST, accept: 'text/html', cookie, 'x-user': 'forged', 'x-tag': tag, 'x-size': `${size}` };
  const body = randomInt(10) === 0 ? contentOf(tag, randomSize()) : undefined;
  if (body) headers['x-upload'] = `${body.length}`;
  const leavesEarly = size > 200_000 && randomInt(5) === 0;
  const expected = contentOf(tag, size);
  const result = { tag, status: undefined, isForeign: false, wasAbandoned: false, hasUpload: body !== undefined };
  let received = 0;

  return new Promise((resolve) => {
    const handler = {
      onRequestStart() {},
      onResponseStart(_controller, status, answered) {
        result.status = status;
        result.isForeign = answered['x-tag'] !== (status === 200 ? tag : undefined);
      },
      onResponseData(controller, chunk) {
        if (result.status !== 200) return;
        if (!chunk.equals(expected.subarray(received, (received += chunk.length)))) result.isForeign = true;
        if (!leavesEarly || received >= size) return;
        result.wasAbandoned = true;
        controller.abort(new Error('the user left'));
      },
      onResponseEnd() {
        if (result.status === 200 && received !== size) result.isForeign = true;
        resolve(result);
      },
      onResponseError: (_controller, error) => resolve({ ...result, error }),
    };
    client.dispatch({ path: '/page', method: body ? 'POST' : 'GET', headers, body }, handler);
  });
}
