'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { linesOf, serve } = require('../support/server')

/** `expected` has the line for each URL. An empty line stands for the unchanged URL. */
async function assertUrls(t, log, expected, routes) {
  const server = await serve(t, { format: '%r', ...log }, routes)
  for (const url of Object.keys(expected)) await server.get(url)
  assert.deepEqual(
    await server.lines(),
    Object.entries(expected).map(([url, logged]) => `GET ${logged || url} HTTP/1.1`),
  )
}

/** Like `assertUrls`, for the values of a header. */
async function assertHeaders(t, redact, expected, name = 'x-value') {
  const requests = Object.keys(expected).map((value) => ({ url: '/', headers: { [name]: value } }))
  const lines = await linesOf(t, { format: { value: `%{${name}}i` }, redact }, requests)
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).value),
    Object.entries(expected).map(([value, logged]) => logged || value),
  )
}

const ok = async () => 'ok'

test('a wildcard matches any text in a name', async (t) => {
  await assertUrls(
    t,
    { redact: { query: ['*token*', 'x-*-id', 'a*a', 'b.c'] } },
    {
      '/?My_Token_2=s&X-a-ID=s&aa=s': '/?My_Token_2=REDACTED&X-a-ID=REDACTED&aa=REDACTED',
      '/?a%54oken=s&token?x=s': '/?a%54oken=REDACTED&token?x=REDACTED',
      '/?x-id=1&a=1&bxc=1&page=token': '',
    },
  )
})

test('a name counts inside brackets', async (t) => {
  await assertUrls(
    t,
    { redact: { query: ['token', 'card[number]'] } },
    {
      '/?user[token]=s&a%5Bb%5D%5Btoken%5D[]=s':
        '/?user[token]=REDACTED&a%5Bb%5D%5Btoken%5D[]=REDACTED',
      '/?card[number][0]=s': '/?card[number][0]=REDACTED',
      '/?user[tokens]=1&card[type]=1': '',
    },
  )
})

test('a URL inside a value is redacted through three encodings', async (t) => {
  const expected = {}
  let url = 'https://u:s@a.test/reset/s?token=s&page=2'
  let logged = 'https://u:REDACTED@a.test/reset/REDACTED?token=REDACTED&page=2'
  for (let depth = 1; depth <= 3; depth++) {
    url = `/login?next=${encodeURIComponent(url)}&lang=en`
    logged = `/login?next=${encodeURIComponent(logged)}&lang=en`
    expected[url] = logged
  }
  await assertUrls(
    t,
    { redact: { query: ['token'], paths: ['/reset/:key'], urlPasswords: true } },
    {
      ...expected,
      '/?next=/a%3ftoken%3ds%20s%26b%3d%7e': '/?next=/a%3ftoken%3dREDACTED%26b%3d%7e',
      '/go/https%3A%2F%2Fa.test%3Ftoken%3Ds': '/go/https%3A%2F%2Fa.test%3Ftoken%3DREDACTED',
      '/?s=%7B%22to%22%3A%22%2F%3Ftoken%3Ds%22%7D':
        '/?s=%7B%22to%22%3A%22%2F%3Ftoken%3DREDACTED%22%7D',
      '/?site=http://a.test:80&mail=b@c.test': '',
    },
  )
})

test("a value ends at # only in a URL that is not the request's own", async (t) => {
  const log = { format: '%r %{Referer}i %{Location}o', redact: { query: ['password'] } }
  const server = await serve(t, log, (app) =>
    app.get('/', (request, reply) => reply.redirect(`/in?to=${encodeURIComponent(request.url)}`)),
  )
  await server.get('/?password=ab#cd&a=1', 'Referer: /?password=x#top')
  assert.deepEqual(await server.lines(), [
    'GET /?password=REDACTED&a=1 HTTP/1.1 /?password=REDACTED#top ' +
      '/in?to=%2F%3Fpassword%3DREDACTED%26a%3D1',
  ])
})

test('text around a URL stays as it is', async (t) => {
  await assertHeaders(
    t,
    { query: ['q'], paths: ['/reset/:key'] },
    {
      'text/html,application/xml;q=0.9,*/*;q=0.8': '',
      'de-CH, de;q=0.9': '',
      '</a?q=s>; rel="next", </b?c=1>; q=1': '</a?q=REDACTED>; rel="next", </b?c=1>; q=1',
      '{"a":"/reset/s","b":"b?q=s","c":1}': '{"a":"/reset/REDACTED","b":"b?q=REDACTED","c":1}',
      "see /a?q=s, or '/b?q=s's' (/c?q=s) now":
        "see /a?q=REDACTED, or '/b?q=REDACTED' (/c?q=REDACTED) now",
      '/a?q=s, https://a.test/b': '/a?q=REDACTED, https://a.test/b',
      'to=/reset/s&a=1': 'to=/reset/REDACTED&a=1',
      'app://open#/reset/s': 'app://open#/reset/REDACTED',
    },
  )
})

test('a relative Referer is a URL', async (t) => {
  await assertHeaders(t, { query: ['q'] }, { 'page;q=s': 'page;q=REDACTED' }, 'referer')
})

test("a route counts at the root and under the registration's prefix", async (t) => {
  const log = { format: '%U %{Referer}i', redact: { paths: ['/reset/:key'] } }
  const options = { prefix: '/api' }
  const requests = ['/reset/s', '/api/reset/s', '/other/reset/a'].map((referer) => ({
    url: '/api/a',
    headers: { referer },
  }))
  assert.deepEqual(
    await linesOf(t, { ...log, options }, requests, (app) => app.get('/api/a', ok)),
    ['/api/a /reset/REDACTED', '/api/a /api/reset/REDACTED', '/api/a /other/reset/a'],
  )
})

test('a route counts wherever Fastify matched it', async (t) => {
  const rewriteUrl = ({ url }) => url.replace(/^\/r[/-]|^\/go\?k=/, '/reset/')
  await assertUrls(
    t,
    { fastify: { rewriteUrl }, redact: { paths: ['/reset/:key', '/f/:id(^(a|b/c)\\)?$)/x'] } },
    {
      '/t/acme/reset/s': '/t/acme/reset/REDACTED',
      '/v1/reset/s': '/v1/reset/REDACTED',
      '/r/s': '/r/REDACTED',
      '/r-s3cret?a=1': '/r-REDACTED?a=1',
      '/go?k=s%20s': '/go?k=REDACTED',
      '/f/a/x': '/f/REDACTED/x',
      '/admin/reset/7': '',
    },
    (app) => {
      app.get('/reset/:key', ok).get('/v1/reset/:key', ok).get('/admin/reset/:user', ok)
      app.register(async (tenant) => tenant.get('/reset/:other', ok), { prefix: '/t/:tenant' })
    },
  )
})

test('an address is masked after labels, and a version is not an address', async (t) => {
  await assertHeaders(
    t,
    { ip: true },
    {
      'user:42:2001:db8:1:2:3:4:5:6': 'user:42:2001:db8:1::',
      'a:b:c:device:7:2001:db8:1::beef': 'a:b:c:device:7:2001:db8:1::',
      'user:42:::ffff:203.0.113.9': 'user:42:::ffff:203.0.113.0',
      '2001:db8:1::4:5:6:7:8080': '2001:db8:1::',
      '203.0.113.9.4711': '203.0.113.0.4711',
      '1.2.3.4.5, 1.3.6.1.4.1.311': '',
      '13.4.0.1306 1.2.3.400 1300.1.2.3 12:30:45': '',
      '00:11:22:33:44:55:66:77:88:99:aa:bb': '',
    },
    'x-forwarded-for',
  )
})
