'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { linesOf, memoryLog, serve } = require('../support/server')

test('a query parameter is hidden wherever a URL appears, however it is spelt', async (t) => {
  const server = await serve(
    t,
    {
      format: '%r|%q|%{bare}q|%{Referer}i|%{Location}o|%{back}n',
      redact: { query: ['Token', 'api key'] },
    },
    (app) => {
      app.get('/', async (request, reply) => {
        request.apacheLog.notes.back = '/n?token=s'
        return reply.redirect('/next#token=s')
      })
    },
  )
  await server.get(
    '/?%74OKEN=s&tokens=1&token[]=s;s&api+key=s',
    'Referer: http://a.test/?next=/b?token=s s&x=token#top',
  )
  const query = '%74OKEN=REDACTED&tokens=1&token[]=REDACTED&api+key=REDACTED'
  assert.deepEqual(await server.lines(), [
    `GET /?${query} HTTP/1.1|?${query}|${query}|` +
      `http://a.test/?next=/b?token=REDACTED&x=token#top|/next#token=REDACTED|` +
      `/n?token=REDACTED`,
  ])
})

test('a parameter is hidden in a refused request too', async (t) => {
  const server = await serve(t, { format: '%r', redact: { query: ['token'] } })
  await server.send('GET /?token=a secret\r\n\r\n')
  assert.deepEqual(await server.lines(), ['GET /?token=REDACTED'])
})

test('a cookie is hidden in %C, Cookie and Set-Cookie', async (t) => {
  const server = await serve(
    t,
    {
      format: '%{SID}C|%{b}C|%{none}C|%{Cookie}i|%{Set-Cookie}o',
      redact: { cookies: ['sid', 'path', 'none'], query: ['q'] },
    },
    (app) => {
      app.get('/', async (request, reply) =>
        reply.header('set-cookie', ['sid=s; Path=/', 'a=1', 'Sid=s', 'b=/?q=s']).send(),
      )
    },
  )
  await server.get('/', 'Cookie: a=1; sid = s,s; b=2', 'Cookie: sid=s')
  assert.deepEqual(await server.lines(), [
    'REDACTED|2, sid=REDACTED|-|a=1; sid =REDACTED; b=2, sid=REDACTED|sid=REDACTED; ' +
      'Path=/, a=1, Sid=REDACTED, b=/?q=REDACTED',
  ])
})

test('a header is hidden where present, and with the Cookie header so is every cookie', async (t) => {
  const log = {
    format: '%{Authorization}i %{X-None}i %{a}C %{Host}i %{Content-Type}o',
    redact: { headers: ['authorization', 'X-None', 'COOKIE', 'host', 'content-type'] },
  }
  assert.deepEqual(
    await linesOf(t, log, { url: '/', headers: { authorization: 'Bearer s', cookie: 'a=s' } }),
    ['REDACTED - REDACTED REDACTED REDACTED'],
  )
})

test('an address is masked in every place that shows one', async (t) => {
  const headers = {
    'x-forwarded-for': '2001:DB8:aaaa:bbbb::1, ::ffff:cb00:7109, 198.51.100.7:4711, unknown',
    'x-real-ip': '203.0.113.9',
    forwarded: 'for="[2001:db8:cafe:1::17]:4711";by=192.0.2.60',
  }
  const log = {
    format: '%a %h %{c}a %{c}h|%{X-Forwarded-For}i|%{X-Real-IP}i|%{Forwarded}i',
    redact: { ip: true },
  }
  assert.deepEqual(await linesOf(t, log, { url: '/', headers, remoteAddress: '192.0.2.200' }), [
    '192.0.2.0 192.0.2.0 192.0.2.0 192.0.2.0|2001:db8:aaaa::, ::ffff:203.0.113.0, ' +
      '198.51.100.0:4711, unknown|203.0.113.0|for=\\"[2001:db8:cafe::]:4711\\";by=192.0.2.0',
  ])
})

test('any number of bits can be kept', async (t) => {
  const requests = ['192.0.255.200', '2001:db8:ffff:1:2:3:4:5', '::1'].map((remoteAddress) => ({
    url: '/',
    remoteAddress,
  }))
  assert.deepEqual(
    await linesOf(t, { format: '%a', redact: { ip: { v4: 20, v6: 36 } } }, requests),
    ['192.0.240.0', '2001:db8:f000::', '::'],
  )
})

test('conditions and other logs see the true values', async (t) => {
  const [hidden, plain] = [memoryLog(), memoryLog()]
  const customLog = [
    {
      target: hidden,
      format: '%a %q',
      redact: { ip: true, query: ['t'] },
      expr: "%{REMOTE_ADDR} == '127.0.0.1' && %{QUERY_STRING} == 't=s'",
    },
    { target: plain, format: '%a %q' },
  ]
  await linesOf(t, { options: { customLog } }, '/?t=s')
  assert.deepEqual([...hidden.lines, ...plain.lines], ['127.0.0.0 ?t=REDACTED', '127.0.0.1 ?t=s'])
})

test('a named segment is hidden in every spelling that Fastify could route', async (t) => {
  const hidden = {
    '/reset/s3cret': '/reset/REDACTED',
    '/RESET/s3cret/more?a=1': '/RESET/REDACTED/more?a=1',
    '/%72eset/s%2F3%3Fcret/': '/%72eset/REDACTED/',
    '//reset//s3cret': '//reset//REDACTED',
    'http://a.test/reset/s3cret#x': 'http://a.test/reset/REDACTED#x',
    '/u/s3cret/key/s3cret;a=1': '/u/REDACTED/key/REDACTED',
    '/u//key/s3cret': '/u//key/REDACTED',
    '/caf%C3%A9/id-s3cret.json/x/done;a': '/caf%C3%A9/REDACTED/x/done;a',
    '/login?next=/reset/s3cret&a=1': '/login?next=/reset/REDACTED&a=1',
  }
  const kept = [
    '/reset',
    '/reset/',
    '/resets/a',
    '/api/reset/a',
    '/u/a/other/b',
    '/u/a',
    '/caf%C3%A9/other/x/done',
  ]
  const server = await serve(t, {
    format: '%r',
    redact: { paths: ['/reset/:token', '/u/:id(^\\w+)/key/:key?', '/café/id-:id.json/*/done'] },
  })
  for (const url of [...Object.keys(hidden), ...kept]) await server.get(url)
  assert.deepEqual(
    await server.lines(),
    [...Object.values(hidden), ...kept].map((url) => `GET ${url} HTTP/1.1`),
  )
})

test('a named segment is hidden in every URL of the line', async (t) => {
  const format = {
    path: '%U',
    x: '%{REQUEST_URI}x',
    referer: '%{Referer}i',
    to: '%{Location}o',
    link: '%{Link}o',
    route: '%R',
  }
  const [line] = await linesOf(
    t,
    { format, redact: { paths: ['/reset/:token'] } },
    { url: '/reset/a%2Fb%20c', headers: { referer: '//a.test:8/reset/s' } },
    (app) => {
      app.get('/reset/:token', async (request, reply) =>
        reply
          .header('link', '<https://a.test/reset/s>; rel=a, </reset/s>')
          .redirect('/reset/s/done'),
      )
    },
  )
  assert.deepEqual(JSON.parse(line), {
    path: '/reset/REDACTED',
    x: '/reset/REDACTED',
    referer: '//a.test:8/reset/REDACTED',
    to: '/reset/REDACTED/done',
    link: '<https://a.test/reset/REDACTED>; rel=a, </reset/REDACTED>',
    route: '/reset/:token',
  })
})

test('a parameter after a semicolon is hidden, all of it', async (t) => {
  const server = await serve(t, { format: '%r|%U|%q', redact: { query: ['token'] } })
  await server.get('/a;token=s%26s?s')
  await server.get('/a;b=1&token=s')
  assert.deepEqual(await server.lines(), [
    'GET /a;token=REDACTED HTTP/1.1|/a;token=REDACTED|',
    'GET /a;b=1&token=REDACTED HTTP/1.1|/a;b=1&token=REDACTED|',
  ])
})

test('an IPv6 address is masked with a port, a zone or punctuation around it', async (t) => {
  const headers = {
    'x-forwarded-for':
      '2001:db8:1:2:3:4:5:abcd:51234, 2001:db8:1::abcd:51234, ip:2001:db8:1::abcd., ' +
      'fe80::abcd%eth0, 2001:db8:1::abcd.443, Cache::add',
  }
  assert.deepEqual(
    await linesOf(
      t,
      { format: '%{X-Forwarded-For}i', redact: { ip: true } },
      { url: '/', headers },
    ),
    [
      '2001:db8:1:::51234, 2001:db8:1:::51234, ip:2001:db8:1::., fe80::%eth0, ' +
        '2001:db8:1::.443, Cache::add',
    ],
  )
})

test('a replaced letter hides what the built-in one hides, and falls back to it for a refused request', async (t) => {
  const directives = {
    h: () => '203.0.113.9',
    i: () => 'own',
    C: () => 'own',
    z: () => 'from 203.0.113.9',
    r: (request) => `GET ${request.url} HTTP/1.1`,
  }
  const redact = { ip: true, headers: ['authorization'], cookies: ['sid'], query: ['t'] }
  const server = await serve(t, {
    format: '%h|%{Authorization}i|%{A}i|%{sid}C|%z|%r',
    redact,
    options: { directives },
  })
  await server.get('/?t=s')
  await server.get('/?t=s', 'Authorization: s', 'A: 1', 'no header')
  assert.deepEqual(await server.lines(), [
    '203.0.113.0|REDACTED|own|REDACTED|from 203.0.113.0|GET /?t=REDACTED HTTP/1.1',
    '127.0.0.0|REDACTED|1|-|-|GET /?t=REDACTED HTTP/1.1',
  ])
})
