'use strict'

// Expected values that Apache also has were recorded from Apache 2.4.

const assert = require('node:assert/strict')
const { AsyncLocalStorage } = require('node:async_hooks')
const { hostname } = require('node:os')
const { test } = require('node:test')
const { compileFormat } = require('../../dist/format/line/compile-line')
const { DIRECTIVES } = require('../../dist/format/directives')
const { heldHandler, linesOf, memoryLog, request, serve } = require('../support/server')

process.env.TZ = 'UTC'

test('the built-in nicknames', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: Date.parse('2025-06-15T12:34:56.789Z') })
  const target = memoryLog()
  const customLog = [
    undefined,
    'CLF',
    'vhost_common',
    'Combined',
    'combinedio',
    'vhost_combined',
    'referer',
    'agent',
  ].map((format) => ({ target, format }))
  const server = await serve(t, { options: { customLog, serverName: 'a.test:8443' } })
  const text = request('/a?b', 'Referer: r', 'User-Agent: u', 'Connection: close')
  const { length } = await server.send(text)
  const start = '127.0.0.1 - - [15/Jun/2025:12:34:56 +0000] "GET /a?b HTTP/1.1" 200'
  assert.deepEqual(await target.count(8), [
    `${start} 2`,
    `${start} 2`,
    `a.test ${start} 2`,
    `${start} 2 "r" "u"`,
    `${start} 2 "r" "u" ${text.length} ${length}`,
    `a.test:8443 ${start} ${length} "r" "u"`,
    'r -> /a',
    'u',
  ])
})

const onTheWire = [
  [
    '%r|%m|%H|%U|%q',
    ['/a%20b+c?x=%20"'],
    'GET /a%20b+c?x=%20\\" HTTP/1.1|GET|HTTP/1.1|/a b+c|?x=%20\\"',
  ],
  ['%U|%q', ['/caf%C3%A9/%2520/%0A%00?'], '/caf\\xc3\\xa9/%20/\\n\\x00|?'],
  ['%U|%q', ['/a/../b//c#d?e'], '/a/../b//c|'],
  ['%U|%q', ['/a?b#c'], '/a|?b'],
  ['%U', ['/bad%zz%20'], '/bad%zz%20'],
  [
    '%r|%U|%V|%{Host}i',
    ['http://me:p@ss@B.test:81/a'],
    'GET http://me:XXXXXXXX@B.test:81/a HTTP/1.1|/a|b.test|B.test:81',
  ],
  ['%U|%q', ['http://b.test?x'], '/|?x'],
  [
    '%{x-a}i|%{X-B}i|%{X-C}i|%{constructor}i',
    ['/', 'X-A: caf\xe9\t"\\', 'X-B:'],
    'caf\\xe9\\t\\"\\\\||-|-',
  ],
  [
    '%{User-Agent}i|%{Cookie}i',
    ['/', 'User-Agent: a', 'user-agent: b', 'Cookie: a=1', 'Cookie: b=2'],
    'a, b|a=1, b=2',
  ],
  [
    '%{a}C|%{B}C|%{c}C|%{d}C|%{e}C',
    ['/', 'Cookie: a=; a=2;b = x y ;c="q"=; d; xe=1'],
    '2|x y|\\"q\\"=|-|-',
  ],
  ['%{a}C', ['/'], '-'],
  ['%{Content-Type}o|%{content-length}o|%{Connection}o|%{None}o', ['/'], 'text/plain|2|close|-'],
  [
    '%200U|%!200U|%404,500U|%!404,500>s|%{Host}200i|%!!200m|%404q',
    ['/p'],
    '/p|-|-|200|localhost|GET|-',
  ],
  ['%% %%h é\\t\\"\\\\\\q %m\\', ['/'], '% %h é\t"\\\\q GET\\'],
  ['%{odd}p %{odd}P %{odd}T %{odd}m %{tid}P %{hextid}P %T %{c}L', ['/'], 'odd odd odd GET 0 0 0 -'],
  ['%P %{PID}P %v', ['/'], `${process.pid} ${process.pid} ${hostname()}`],
  ['%u %l %{PATH}e %{toString}n %f', ['/', 'Authorization: Basic bWFsbG9yeTpwdw=='], '- - - - -'],
]
for (const [format, sent, line] of onTheWire) {
  test(`${format} for ${sent[0]}`, async (t) => {
    const server = await serve(t, { format })
    await server.get(...sent)
    assert.deepEqual(await server.lines(), [line])
  })
}

test('the ports, and the name with and without useCanonicalName', async (t) => {
  const format = '%v %V %p %{canonical}p %{local}p %{remote}p'
  for (const [options, expected] of [
    [{ serverName: 'a.test' }, (port) => `a.test localhost ${port} ${port}`],
    [
      { serverName: 'https://a.test:8443', useCanonicalName: true },
      () => 'a.test a.test 8443 8443',
    ],
  ]) {
    const server = await serve(t, { format, options })
    const client = await server.connect()
    const { localPort } = client.socket
    client.write(request('/', 'Connection: close'))
    await client.closed
    assert.deepEqual(await server.lines(), [`${expected(server.port)} ${server.port} ${localPort}`])
  }
})

test('%V is the Host in lower case, or the server name where that is no host', async (t) => {
  const hosts = ['B.Test.:80', '[::1]:80', 'a b', 'a..b']
  assert.deepEqual(
    await linesOf(
      t,
      { format: '%V', options: { serverName: 'a.test' } },
      hosts.map((host) => ({ url: '/', headers: { host } })),
    ),
    ['b.test', '::1', 'a.test', 'a.test'],
  )
})

test('values from the app are UTF-8, and names ignore case', async (t) => {
  const lines = await linesOf(
    t,
    { format: '%u %l %{N}n %{e}e %{n2}n %{odd}n %{X-Reply}o' },
    '/',
    (app) =>
      app.get('/', async ({ apacheLog }, reply) => {
        Object.assign(apacheLog, { user: 'Zoë', logname: '\x1b\b\v\f\x7f' })
        Object.assign(apacheLog.notes, { n: 'a\r\nb', n2: 5, odd: Object.create(null) })
        apacheLog.env.E = '😀'
        return reply.header('x-reply', 'é').send()
      }),
  )
  assert.deepEqual(lines, [
    'Zo\\xc3\\xab \\x1b\\b\\v\\x0c\\x7f a\\r\\nb \\xf0\\x9f\\x98\\x80 5 - \\xc3\\xa9',
  ])
})

test('%u falls back to the user that an auth plugin set', async (t) => {
  const users = [
    'ann',
    '',
    { username: 'bob', id: 1 },
    { sub: 'sub-1' },
    { id: 7 },
    {},
    null,
    true,
    {
      get username() {
        throw new Error('signed out')
      },
    },
  ]
  const lines = await linesOf(
    t,
    { format: '%u' },
    users.map((_, index) => `/${index}`),
    (app) =>
      app.get('/:index', async (request) => {
        request.user = users[request.params.index]
        return ''
      }),
  )
  assert.deepEqual(lines, ['ann', '""', 'bob', 'sub-1', '7', '-', '-', '-', '-'])
})

test('%R is the route, %L the request ID where there is an error log', async (t) => {
  const routes = (app) =>
    app.get('/users/:id', async () => '').get('/gone', (request, reply) => reply.callNotFound())
  const format = '%R %L %{UNIQUE_ID}e %s'
  assert.deepEqual(await linesOf(t, { format }, ['/users/1', '/none', '/gone'], routes), [
    '/users/:id - req-1 200',
    '- - req-2 404',
    '/gone - req-3 404',
  ])
  assert.deepEqual(
    await linesOf(t, { format, fastify: { logger: { level: 'fatal' } } }, '/users/1', routes),
    ['/users/:id req-1 req-1 200'],
  )
})

test('the durations of a line agree, and ignore the wall clock', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 5000_000 })
  const start = performance.now()
  const [line] = await linesOf(t, { format: '%D %{us}T %{ms}T %{s}T %{decimal}T' }, '/', (app) =>
    app.get('/', async () => {
      t.mock.timers.setTime(1000)
      for (const end = performance.now() + 5; performance.now() < end;);
      return ''
    }),
  )
  const microseconds = parseInt(line)
  assert.ok(microseconds >= 5000 && microseconds <= (performance.now() - start) * 1000)
  assert.equal(
    line,
    [
      microseconds,
      microseconds,
      Math.floor(microseconds / 1e3),
      Math.floor(microseconds / 1e6),
      microseconds / 1e6,
    ].join(' '),
  )
})

test('rewriteUrl makes the original and the final request differ', async (t) => {
  const server = await serve(t, {
    format: '%U %>U %<q %q %>r',
    fastify: { rewriteUrl: () => '/new?b' },
  })
  await server.get('/old?a')
  await server.app.inject('/old?a')
  assert.deepEqual(await server.lines(), Array(2).fill('/old /new ?a ?b GET /old?a HTTP/1.1'))
})

test('internalRedirect keeps the values set so far as those of the original request', async (t) => {
  const lines = await linesOf(
    t,
    { format: '%s %>s %U %>U %q %<u %u %<{n}n %{n}n %<{e}e %{e}e %200U' },
    '/old',
    (app) =>
      app.get('/old', async ({ apacheLog }, reply) => {
        const set = (value) => {
          apacheLog.user = apacheLog.notes.n = apacheLog.env.e = value
        }
        set('one')
        reply.code(404)
        apacheLog.internalRedirect('/between')
        set('two')
        apacheLog.internalRedirect('/né?q')
        return reply.code(200).send()
      }),
  )
  assert.deepEqual(lines, ['404 200 /old /n\\xc3\\xa9 ?q one two one two one two /old'])
})

test('an error handler is no redirect', async (t) => {
  assert.deepEqual(
    await linesOf(t, { format: '%s %>s' }, '/', (app) =>
      app.get('/', async () => {
        throw new Error('no')
      }),
    ),
    ['500 500'],
  )
})

test('a custom directive gets its argument, and its result is escaped', async (t) => {
  const directives = {
    z: (request, reply, argument) => `${request.method}\n${reply.statusCode}${argument}`,
    N: () => 1.5,
    Y: () => undefined,
    W: () => NaN,
    m: () => 'mine',
  }
  assert.deepEqual(
    await linesOf(t, { format: '%{é}z %z %N %Y %W %m %404z', options: { directives } }, '/'),
    ['GET\\n200\\xc3\\xa9 GET\\n200 1.5 - - mine -'],
  )
})

test('no value is left over from the line before', async (t) => {
  const values = [undefined, 'a', 'a', undefined, '', '"', 1, '1', 1]
  const directives = { z: (request) => values[request.url.slice(1)] }
  const urls = values.map((_, index) => `/${index}`)
  assert.deepEqual(await linesOf(t, { format: '<%z>', options: { directives } }, urls), [
    '<->',
    '<a>',
    '<a>',
    '<->',
    '<>',
    '<\\">',
    '<1>',
    '<1>',
    '<1>',
  ])
  const lines = await linesOf(t, { format: { z: '%z' }, options: { directives } }, urls)
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).z),
    values.map((value) => value ?? null),
  )
})

test('a line that is built while another line is being built does not change its fields', () => {
  const z = { read: (exchange) => exchange.inner && format(exchange.inner).trim() }
  const format = compileFormat(
    { value: '%m (%z) %m', where: '' },
    new Map(DIRECTIVES).set('z', z),
    {},
  )
  assert.equal(format({ method: 'GET', inner: { method: 'PUT' } }), 'GET (PUT (-) PUT) GET\n')
})

test('a failing when or directive is reported, and the line and response are kept', async (t) => {
  const directives = {
    z: () => {
      throw 'text' // eslint-disable-line no-throw-literal
    },
    y: () => Promise.reject(new Error('late')),
    w: () => {
      throw Object.create(null)
    },
  }
  const server = await serve(t, {
    format: '%>s %z %y %w',
    when: () => {
      throw new Error('broken')
    },
    options: { directives },
  })
  assert.match(await server.get('/'), /200 OK.*ok$/s)
  assert.deepEqual(await server.lines(), ['200 - - -'])
  assert.deepEqual(
    server.errors.items.map(({ message }) =>
      /^FST_APACHE_LOG_CALLBACK: (\S+): failed: (\S+)/.exec(message).slice(1).join(' '),
    ),
    ['customLog.when broken', 'directives.z text', 'directives.y it', 'directives.w a'],
  )
})

test("a custom directive sees its request's async context and reply.elapsedTime", async (t) => {
  const [storage, held] = [new AsyncLocalStorage(), heldHandler()]
  const directives = { z: (request, reply) => `${storage.getStore()} ${reply.elapsedTime > 0}` }
  const server = await serve(t, { format: '%U %z', options: { directives } }, (app) => {
    app
      .addHook('onRequest', (request, reply, done) => storage.run(request.url, done))
      .get('/*', held.handler)
  })
  const responses = [server.get('/a'), server.get('/b')]
  await held.arrived(2)
  held.release('together')
  await Promise.all(responses)
  assert.deepEqual((await server.lines()).sort(), ['/a /a true', '/b /b true'])
})

test('cookieLog writes the note, or else the Cookie header', async (t) => {
  const cookieLog = memoryLog()
  await linesOf(
    t,
    { options: { cookieLog } },
    [{ url: '/', headers: { cookie: 'a=1' } }, '/', '/?note'],
    (app) =>
      app.get('/', async (request) => {
        if ('note' in request.query) request.apacheLog.notes.Cookie = 'noted'
        return ''
      }),
  )
  assert.deepEqual(
    cookieLog.lines.map((line) => line.replace(/\[.*\]$/, 'time')),
    ['a=1 "GET / HTTP/1.1" time', '- "GET / HTTP/1.1" time', 'noted "GET /?note HTTP/1.1" time'],
  )
})
