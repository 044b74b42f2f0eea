import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../../test/support/http.js';
import { contentOf } from './content.js';

/** An app that checks who it is told is asking. Each number pushed to `delays` stalls one answer. */
export async function startCheckingApp(scope, tally) {
  const delays = [];

  async function answer(request, response) {
    const { 'x-tag': tag, 'x-user': user, 'x-size': size, 'x-upload': upload } = request.headers;
    if (user !== tag.split(' ')[0]) tally.violation('wrong identity', `${tag} arrived as ${user}`);
    if (upload) {
      const chunks = await request.toArray().catch(() => undefined);
      if (!chunks) return;
      if (!Buffer.concat(chunks).equals(contentOf(tag, Number(upload)))) tally.violation('wrong upload', tag);
    }
    if (delays.length > 0) await sleep(delays.pop());

    const body = contentOf(tag, Number(size));
    if (body.length % 5 > 0) return response.writeHead(200, { 'X-Tag': tag, 'Content-Length': size }).end(body);
    const half = body.length >> 1;
    response.writeHead(200, { 'X-Tag': tag }).write(body.subarray(0, half));
    setImmediate(() => response.end(body.subarray(half)));
  }

  return { ...(await serve(scope, http.createServer(answer))), delays };
}
