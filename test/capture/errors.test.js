'use strict'

const assert = require('node:assert/strict')
const { once } = require('node:events')
const http2 = require('node:http2')
const { pipeline, Readable } = require('node:stream')
const { setImmediate: turn } = require('node:timers/promises')
const { test } = require('node:test')
const { olderFastify } = require('../support/fastify-version')
const { deferred, heldHandler, request, serve } = require('../support/server')

/** `server.seen` lists the status and the error of each request. */
async function serveErrors(t, options, routes) {
  const seen = []
  const filter = ({ status, error }) => seen.push(`${status} ${error?.code ?? error?.message}`) > 0
  return Object.assign(await serve(t, { filter, ...options }, routes), { seen })
}

const fail = (message) => async () => {
  throw new Error(message)
}

async function* failsLate() {
  yield 'start'
  for (let i = 0; i < 3; i++) await turn()
  throw new Error('late')
}

const needsId = { querystring: { type: 'object', required: ['id'] } }
const attached = { schema: needsId, attachValidation: true }
const ROUTES = {
  ok: [{}, async () => 'ok', '200 undefined'],
  thrown: [{}, fail('thrown'), '500 thrown'],
  sent: [{}, (_, reply) => reply.code(409).send(new Error('sent')), '409 sent'],
  hook: [{ preHandler: fail('hook') }, fail('handler'), '500 hook'],
  invalid: [{ schema: needsId }, async () => 'ok', '400 FST_ERR_VALIDATION'],
  tolerated: [attached, async () => 'ok', '200 undefined'],
  rejected: [attached, (_, reply) => reply.code(422).send(), '422 FST_ERR_VALIDATION'],
  serializer: [{}, async () => ({ toJSON: () => assert.fail('json') }), '500 ERR_ASSERTION'],
  handled: [{ errorHandler: async () => 'fine' }, fail('cause'), '200 cause'],
  rethrown: [{ errorHandler: fail('second') }, fail('first'), '500 first'],
  timeout: [{ handlerTimeout: 1 }, () => {}, '503 FST_ERR_HANDLER_TIMEOUT'],
  early: [{}, async () => new Readable({ read: () => assert.fail() }), '500 ERR_ASSERTION'],
  late: [{}, async () => Readable.from(failsLate()), '200 late'],
  web: [{}, async () => new Response(ReadableStream.from(failsLate())), '200 late'],
  destroyed: [
    {},
    (_, reply) => {
      reply.raw.destroy(new Error('cut'))
    },
    '499 cut',
  ],
}

// Fastify 5.0 has no `handlerTimeout`, and no error codes for invalid JSON or a long parameter.
if (olderFastify) delete ROUTES.timeout

const TRANSPORTS = {
  'HTTP/1': (server, url) => server.get(url),
  inject: (server, url) => server.app.inject(url).catch(() => {}),
  async 'HTTP/2'(server, url) {
    const session = http2.connect(`http://127.0.0.1:${server.port}`)
    const stream = session.request({ ':path': url }).on('error', () => {})
    await new Promise((resolve) => stream.resume().on('close', resolve))
    session.close()
  },
}

for (const [transport, ask] of Object.entries(TRANSPORTS)) {
  test(`the entry has the request's first error (${transport})`, async (t) => {
    // The routes are declared in a sibling context, before the plugin.
    const before = (app) =>
      app.register(async (sibling) => {
        for (const [name, [options, handler]] of Object.entries(ROUTES)) {
          sibling.get(`/${name}`, options, handler)
        }
      })
    const fastify = { http2: transport === 'HTTP/2' }
    const server = await serveErrors(t, { before, fastify }, () => {})
    for (const [index, name] of [...Object.keys(ROUTES), 'missing'].entries()) {
      await ask(server, `/${name}`)
      await server.logged(index + 1)
    }
    const expected = Object.values(ROUTES).map((route) => route[2])
    assert.deepEqual(server.seen, [...expected, '404 undefined'])
  })
}

for (const [transport, ask] of Object.entries(TRANSPORTS)) {
  test(`a response that the app breaks off has the level error (${transport})`, async (t) => {
    const names = ['late', 'web', 'destroyed', 'handled', 'sent']
    const log = { format: '%{level}s', fastify: { http2: transport === 'HTTP/2' } }
    const server = await serve(t, log, (app) => {
      for (const name of names) app.get(`/${name}`, ...ROUTES[name].slice(0, 2))
    })
    for (const [index, name] of names.entries()) {
      await ask(server, `/${name}`)
      await server.logged(index + 1)
    }
    assert.deepEqual(await server.lines(), ['error', 'error', 'error', 'info', 'warn'])
  })
}

test('so does an HTTP/1 response that the app destroys without an error', async (t) => {
  const server = await serve(t, { format: '%{level}s %>s' }, (app) =>
    app.get('/', (_, { raw }) => {
      raw.write('start', () => raw.destroy())
    }),
  )
  await server.get('/')
  assert.deepEqual(await server.logged(1), ['error 200'])
})

for (const leave of ['end', 'destroy', 'resetAndDestroy']) {
  test(`a client that leaves a download by ${leave}() is no server error`, async (t) => {
    const endless = () => {
      const stream = new Readable({ read() {} })
      stream.push('start')
      return stream
    }
    const server = await serve(t, { format: '%{level}s %>s %X' }, (app) =>
      app
        .get('/sent', async () => endless())
        .get('/web', async () => Readable.toWeb(endless()))
        .get('/piped', (_, reply) => {
          pipeline(endless(), reply.hijack().raw, () => {})
        }),
    )
    for (const url of ['/sent', '/web', '/piped']) {
      const client = await server.connect()
      client.write(request(url))
      await client.receive(/start/)
      client.socket[leave]()
    }
    assert.deepEqual(await server.logged(3), Array(3).fill('info 200 X'))
  })
}

test('an injected request that its caller aborts is no server error', async (t) => {
  const held = heldHandler()
  const server = await serve(t, { format: '%{level}s %>s' }, (app) => app.get('/', held.handler))
  const controller = new AbortController()
  const answer = server.app.inject({ url: '/', signal: controller.signal }).catch(() => {})
  await held.arrived()
  controller.abort()
  await answer
  assert.deepEqual(await server.logged(1), ['warn 499'])
})

const frameworkErrors = (error, _, reply) => reply.code(404).send(error.code)
const close = 'Connection: close'
const longUrl = `/${'a'.repeat(200)}`
const post = (...headers) => request('POST /a HTTP/1.1', close, ...headers)

for (const [expected, text, fastify] of [
  ['400 HPE_INVALID_METHOD', 'nonsense\r\n'],
  [
    '400 HPE_INVALID_CHUNK_SIZE',
    `${post('Content-Type: text/plain', 'Transfer-Encoding: chunked')}zz\r\n`,
  ],
  [
    '400 FST_ERR_CTP_INVALID_JSON_BODY',
    `${post('Content-Type: application/json', 'Content-Length: 1')}{`,
  ],
  ['400 The request has no Host header', 'GET /%zz HTTP/1.1\r\n\r\n'],
  ['417 The Expect header cannot be met', request('/a', 'Expect: more', close)],
  ['400 FST_ERR_BAD_URL', request('/%zz', close)],
  ['404 FST_ERR_BAD_URL', request('/%zz', close), { frameworkErrors }],
  ['414 FST_ERR_MAX_PARAM_LENGTH', request(longUrl, close)],
  ['404 FST_ERR_MAX_PARAM_LENGTH', request(longUrl, close), { frameworkErrors }],
]) {
  const skip = olderFastify && /MAX_PARAM_LENGTH|INVALID_JSON_BODY/.test(expected)
  test(`a refused request has its reason: ${expected}`, { skip }, async (t) => {
    const server = await serveErrors(t, { fastify }, (app) => app.all('/:id', async () => 'ok'))
    await server.send(text)
    await server.lines()
    assert.deepEqual(server.seen, [expected])
  })
}

test('a request that is refused while the app closes says so', async (t) => {
  const [closing, answered] = [deferred(), deferred()]
  const server = await serveErrors(t, {}, (app) =>
    app
      .get('/', async () => 'ok')
      .addHook('preClose', async () => {
        closing.resolve()
        await answered.promise
      }),
  )
  const closed = server.lines()
  await closing.promise
  await server.get('/')
  answered.resolve()
  await closed
  assert.deepEqual(server.seen, ['503 The server is closing'])
})

test('a client that leaves in mid-upload causes no error', async (t) => {
  for (const isHttp2 of [false, true]) {
    const arrived = deferred()
    const server = await serveErrors(t, { fastify: { http2: isHttp2 } }, (app) =>
      app.post('/a', { onRequest: async () => arrived.resolve() }, heldHandler().handler),
    )
    if (isHttp2) {
      const session = http2.connect(`http://127.0.0.1:${server.port}`)
      const headers = { 'content-type': 'text/plain', 'content-length': 9 }
      const stream = session.request({ ':method': 'POST', ':path': '/a', ...headers })
      stream.on('error', () => {}).write('half')
      await arrived.promise
      session.destroy()
      await once(session, 'close')
    } else {
      const client = await server.connect()
      client.write(`${post('Content-Type: text/plain', 'Content-Length: 9')}half`)
      await arrived.promise
      client.socket.resetAndDestroy()
    }
    await server.logged(1)
    assert.deepEqual(server.seen, ['499 undefined'])
  }
})

const failWithStatus = (statusCode, message) => async () => {
  throw Object.assign(new Error(message), { statusCode })
}
const notFound = failWithStatus(404, 'missing')
const schema = { response: { 404: { type: 'object', required: ['why'], properties: { why: {} } } } }

for (const [name, [options, handler, expected]] of Object.entries({
  'the error handler throws': [
    { errorHandler: () => assert.fail() },
    notFound,
    '500 ERR_ASSERTION',
  ],
  'the error handler rejects': [{ errorHandler: fail('bug') }, notFound, '500 bug'],
  'the status was set on the reply': [
    { errorHandler: failWithStatus(502, 'bug') },
    (_, reply) => reply.code(400).send(new Error('invalid')),
    '502 bug',
  ],
  "the error's reply fails its schema": [
    { schema },
    notFound,
    '500 FST_ERR_FAILED_ERROR_SERIALIZATION',
  ],
  "the error handler's reply fails its schema": [
    { schema, errorHandler: (error, _, reply) => reply.code(error.statusCode).send({}) },
    notFound,
    '500 "why" is required!',
  ],
  'the status stays 4xx': [{ errorHandler: failWithStatus(410, 'gone') }, notFound, '410 missing'],
  'no later error causes the 5xx': [
    { errorHandler: (error, _, reply) => reply.code(500).send(error.message) },
    notFound,
    '500 missing',
  ],
})) {
  test(`after a 4xx error, the line blames the cause of its status: ${name}`, async (t) => {
    const server = await serveErrors(t, {}, (app) => app.get('/', options, handler))
    await server.get('/')
    await server.app.inject('/')
    await server.lines()
    assert.deepEqual(server.seen, [expected, expected])
  })
}

for (const transport of ['HTTP/1', 'HTTP/2']) {
  test(`a request that connectionTimeout cuts is a server error (${transport})`, async (t) => {
    const http2 = transport === 'HTTP/2'
    const fastify = { connectionTimeout: 200, http2SessionTimeout: 200, http2 }
    const server = await serve(t, { format: '%>s %{level}s %{type}E', fastify }, (app) =>
      app.get('/silent', heldHandler().handler).get('/stalled', (_, { raw }) => {
        raw.write('start')
      }),
    )
    await Promise.all(['/silent', '/stalled'].map((url) => TRANSPORTS[transport](server, url)))
    assert.deepEqual((await server.logged(2)).sort(), [
      '200 error TimeoutError',
      '499 error TimeoutError',
    ])
  })
}

test('a timeout that the app handles is no error', async (t) => {
  const server = await serveErrors(t, { fastify: { connectionTimeout: 200 } }, (app) =>
    app.get('/', (_, reply) => {
      reply.raw.on('timeout', () => reply.code(202).send())
    }),
  )
  await server.get('/')
  await server.lines()
  assert.deepEqual(server.seen, ['202 undefined'])
})
