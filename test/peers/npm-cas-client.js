// Usage: node npm-cas-client.js PORT CAS_URL
// An app behind http-cas-client that shows who is signed in. The library keeps a timer, so it needs a process of its own.
import http from 'node:http';
import httpCasClient from 'http-cas-client';

const [port, casServerUrlPrefix] = process.argv.slice(2);
const guard = httpCasClient({ casServerUrlPrefix, serverName: `http://127.0.0.1:${port}` });

http
  .createServer(async (req, res) => res.end((await guard(req, res)) ? JSON.stringify(req.principal) : undefined))
  .listen(Number(port), '127.0.0.1');
