import assert from 'node:assert/strict';
import { publicCookie, publicRefresh, publicUrl, upstreamTarget } from '../../../dist/proxy/mapping.js';
import { headerValue, words } from '../generator.js';
import { site } from '../site.js';

const ORIGINS = ['', '', ...words('http://app.internal:8080 //shop.internal:8080 http://wiki.example.org //x.test')];
const PIECES = words(String.raw`/ / /base /base /shop // \ ? # ; @ : . .. x.test %2f :80 a`).concat('\t', ' ');
const ATTRIBUTES = ['; Path=/', '; path = /base/a', ';Path=/base', '; Domain=app.internal', '; Secure', ';', '; Path='];

const originOf = (url) => (URL.canParse(url, site.origin) ? new URL(url, site.origin).origin : undefined);

export const mapping = {
  make: (g) => ({
    index: g.below(site.routes.length),
    url: headerValue(g.mutate(g.pick(ORIGINS) + g.pick(['/base', '/', '']) + g.join(PIECES, 4), PIECES, 1)),
    cookie: headerValue(g.mutate(`a=b${g.join(ATTRIBUTES, 3)}`, PIECES, 2)),
  }),
  check({ index, url, cookie }) {
    const route = site.routes[index];
    const [upstream] = route.upstreams;
    const mapped = publicUrl(url, route, upstream);
    if (mapped !== url) assert.equal(originOf(mapped), site.origin, 'a mapped URL leaves the site');
    if (/^[/h][^'"]*$/.test(url)) assert.equal(publicRefresh(`0; url=${url}`, route, upstream), `0; url=${mapped}`);
    if (url.startsWith('/')) {
      const sent = upstreamTarget(route.prefix + url, route, upstream);
      assert.equal(sent, upstream.prefix + url, 'more than the prefix changed');
    }

    const others = (line) => line.split(';').map((part, at) => (at > 0 && /^\s*(path|domain)\s*=/i.test(part)) || part);
    assert.deepEqual(others(publicCookie(cookie, route, upstream)), others(cookie));
    return mapped !== url;
  },
};
