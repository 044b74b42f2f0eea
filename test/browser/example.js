import { readFileSync } from 'node:fs';
import { startChromium, startTlsFront } from '../support/chromium.js';
import { startGateway } from '../support/gateway.js';
import { startApp } from '../support/http.js';

const read = (name) => readFileSync(new URL(`../../config/${name}`, import.meta.url), 'utf8');

/** Runs an example from config/ over https, with two apps that greet their user. `edit` changes its text. */
export async function startExample(t, name, { edit = (text) => text, files } = {}) {
  const [a, b] = await Promise.all(['a', 'b'].map((app) => startApp(t, greeter(app))));
  const gateway = await startGateway(t, edit(read(name)), {
    files: { 'users.yaml': read('demo-users.yaml'), ...files },
    environment: { LISTEN: '127.0.0.1:0', APP_A: a.url, APP_B: b.url },
  });
  const front = await startTlsFront(t, gateway.port);
  const { open } = await startChromium(t, { 'example.org': front, '*.example.*': front });
  const events = (event) => gateway.logs.filter((line) => line.event === event);
  return { a, b, gateway, open, events };
}

function greeter(app) {
  return (req, res) => {
    const page = `<link rel="icon" href="data:,"><h1>${req.headers['x-user']} at ${app}</h1>`;
    res.setHeader('Content-Type', 'text/html; charset=utf-8').end(page, 'latin1');
  };
}

export const heading = (page) => page.locator('h1').innerText();
export const ticketsIn = (requests) => requests.flatMap((url) => url.searchParams.getAll('ticket'));
