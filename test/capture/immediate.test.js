'use strict'

const assert = require('node:assert/strict')
const { join } = require('node:path')
const { test } = require('node:test')
const { run } = require('../support/child')
const {
  heldHandler,
  memoryLog,
  readLines,
  request,
  serve,
  temporaryFolder,
} = require('../support/server')

test('an immediate line is there before any hook, past the buffer, and is the only one', async (t) => {
  const [target, later, held] = [memoryLog(), memoryLog(), heldHandler()]
  const format = '"%r" %R %{seen}e|%>s %B %O %D %X %^FB %{Date}o %{end}t %200m %!200m'
  const options = {
    customLog: [
      { target, format, immediate: true },
      { target: later, format: '%>s' },
    ],
    setEnvIf: { attribute: 'Host', pattern: '.', set: 'seen' },
    bufferedLogs: true,
  }
  const before = (app) =>
    app.addHook('onRequest', async (request, reply) => {
      reply.header('x-lines', target.lines.length)
    })
  const server = await serve(t, { options, before }, (app) => app.get('/events/:id', held.handler))
  const answer = server.get('/events/7')
  await held.arrived()
  held.release('done')
  assert.match(await answer, /x-lines: 1\r/)
  await server.app.close()
  assert.deepEqual(
    [target.lines, later.lines],
    [['"GET /events/7 HTTP/1.1" /events/:id 1|- - - - - - - - - -'], ['200']],
  )
})

test('refused, unrouted and twice-routed requests get one immediate line each', async (t) => {
  const server = await serve(t, { format: '%r %>s', immediate: true }, (app) => {
    app.get('/again', (request, reply) =>
      app.routing(Object.assign(request.raw, { url: '/other' }), reply.hijack().raw),
    )
    app.get('/none', (request, reply) => reply.callNotFound())
  })
  await server.send('nonsense\r\n\r\n')
  for (const url of ['/%c0', '/again', '/none']) await server.get(url)
  assert.deepEqual(await server.lines(), [
    'nonsense -',
    'GET /%c0 HTTP/1.1 -',
    'GET /again HTTP/1.1 -',
    'GET /none HTTP/1.1 -',
  ])
})

test('an upgrade shows while its socket is open, with its route if Fastify routes it', async (t) => {
  const upgrade = request(
    '/live',
    'Connection: Upgrade',
    'Upgrade: websocket',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${'A'.repeat(22)}==`,
  )
  const apps = {
    '/live /live': async (app) =>
      (await app.register(require('@fastify/websocket'))).get(
        '/live',
        { websocket: true },
        () => {},
      ),
    '/live -': (app) =>
      app.server.on('upgrade', (message, socket) =>
        socket
          .on('end', () => socket.end())
          .resume()
          .write('HTTP/1.1 101 OK\r\n\r\n'),
      ),
  }
  for (const [line, routes] of Object.entries(apps)) {
    const server = await serve(t, { format: '%U %R', immediate: true }, async (app) => {
      await routes(app)
    })
    const client = await server.connect()
    client.write(upgrade)
    await client.receive(/101/)
    assert.deepEqual(await server.logged(1), [line])
    client.socket.end()
    assert.deepEqual(await server.lines(), [line])
  }
})

test('conditions on the request work on arrival', async (t) => {
  const server = await serve(t, {
    format: '%U',
    immediate: true,
    expr: "%{REQUEST_URI} != '/a'",
    when: (request) => request.url !== '/b',
  })
  for (const url of ['/%61', '/b', '/c']) await server.get(url)
  assert.deepEqual(await server.lines(), ['/c'])
})

test("the request that kills the process has its line, also beside Fastify's logger", async (t) => {
  const file = join(temporaryFolder(), 'access.log')
  const { stdout } = await run(
    t,
    `
    const customLog = [1, ${JSON.stringify(file)}].map((target) => ({ target, format: 'line %U', immediate: true }))
    const app = Fastify({ logger: true }).register(apacheLog, { customLog, bufferedLogs: true })
    await app.get('/fatal', () => process.kill(process.pid, 'SIGKILL')).inject('/fatal')
  `,
  ).ended
  assert.deepEqual(readLines(file), ['line /fatal'])
  assert.match(stdout, /^line \/fatal$/m)
})

test('`when` is judged by what it reads, and not by the words in its source', async (t) => {
  const failed = (response) => response.statusCode >= 400
  for (const [when, lines, warnings] of [
    [
      (request, reply) => request.query.statusCode === undefined && reply.request === request,
      ['/b'],
      0,
    ],
    [(request, reply) => failed(reply), ['/a', '/b'], 1],
    [(...args) => failed(args[1].raw), ['/a', '/b'], 1],
    [(request, reply, entry) => failed(entry.reply), ['/a', '/b'], 1],
  ]) {
    const server = await serve(t, { format: '%U', immediate: true, when })
    for (const url of ['/a?statusCode=1', '/b']) await server.get(url)
    assert.deepEqual([await server.lines(), server.errors.items.length], [lines, warnings])
    for (const { message } of server.errors.items) {
      assert.match(message, /customLog.when: statusCode needs the response/)
    }
  }
})

test('a function that leaves requests out by their missing status gets one warning', async (t) => {
  for (const [log, lines, warning] of [
    [{ filter: ({ status }) => status >= 400 }, [], /^.*filter: status needs the response.*$/],
    [{ when: (...args) => args[2].durationMs > 5 }, [], /^.*when: durationMs needs.*$/],
    [{ filter: ({ status }) => status === undefined }, ['/a', '/b'], /^$/],
    [{ filter: ({ path }) => path === '/b' }, ['/b'], /^$/],
  ]) {
    const server = await serve(t, { format: '%U', immediate: true, ...log })
    for (const url of ['/a', '/b']) await server.get(url)
    assert.deepEqual(await server.lines(), lines)
    assert.match(server.errors.items.join('\n'), warning)
  }
})
