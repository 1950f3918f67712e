'use strict'

// Random faults, in the same app with Fastify's own logging and with the log controller. Both apps
// wait for events and not for time, so a request takes the same course in both.

const assert = require('node:assert/strict')
const { once } = require('node:events')
const http2 = require('node:http2')
const { Readable } = require('node:stream')
const { setImmediate: turn } = require('node:timers/promises')
const { test } = require('node:test')
const fc = require('fast-check')
const { olderFastify } = require('../support/fastify-version')
const { serveRecords, serveWithController } = require('../support/request-log')
const { deferred, request } = require('../support/server')

const HOOKS = ['onRequest', 'preHandler', 'preSerialization', 'onSend', 'onError', 'onResponse']

const incidents = fc.record({
  failingHooks: fc.subarray(HOOKS, { maxLength: 2 }),
  handler: fc.constantFrom('answers', 'throws', 'throws', 'twice', 'late', 'stream', 'webStream'),
  errorHandler: fc.constantFrom('none', 'none', 'throws', 'rethrows', 'answers', 'badReply'),
  statusCode: fc.constantFrom(undefined, 404, 422, 503),
  clientLeaves: fc.constantFrom(false, false, true),
  leftOutBy: fc.constantFrom(undefined, undefined, undefined, 'filter', 'route', 'level'),
})

/** Declares the incident's route. `reached` resolves when the client may leave. */
function addIncident(app, incident, id) {
  const reached = deferred()
  let count = 0
  const errorIn = (place) =>
    Object.assign(new Error(`${id} ${place} ${count++}`), { statusCode: incident.statusCode })
  const fail = (place) => () => Promise.reject(errorIn(place))

  async function* failingChunks() {
    yield 'start'
    await turn()
    throw errorIn('stream')
  }
  const handlers = {
    answers: async () => ({ why: 'ok' }),
    throws: fail('handler'),
    twice: async (_, reply) => reply.send('first') && 'second',
    late: async (_, reply) => reply.hijack().raw.end() && fail('late')(),
    stream: async () => Readable.from(failingChunks()),
    webStream: async () => ReadableStream.from(failingChunks()),
  }
  const errorHandlers = {
    throws: fail('error handler'),
    rethrows: (error) => Promise.reject(error),
    answers: (_error, _request, reply) => {
      reply.code(500).send('sorry')
    },
    badReply: (_error, _request, reply) => {
      reply.code(422).send({})
    },
  }
  async function waitForClient(_, reply) {
    const closed = new Promise((resolve) => reply.raw.on('close', resolve))
    reached.resolve()
    if (incident.clientLeaves) await closed
  }

  const hooks = Object.fromEntries(incident.failingHooks.map((name) => [name, [fail(name)]]))
  // A second `send` during an asynchronous onError hook would crash Fastify itself.
  hooks.onError &&= (_request, _reply, _error, done) => done(errorIn('onError'))
  app.get(`/${id}`, {
    ...hooks,
    onRequest: [waitForClient, ...(hooks.onRequest ?? [])],
    config: { apacheLog: incident.leftOutBy !== 'route', leftOutBy: incident.leftOutBy },
    schema: { response: { 422: { type: 'object', required: ['why'], properties: { why: {} } } } },
    errorHandler: errorHandlers[incident.errorHandler],
    handler: handlers[incident.handler],
  })
  return reached.promise
}

/** Each sends a request, and returns when it has ended. It leaves when `leave` resolves. */
const TRANSPORTS = {
  async 'HTTP/1'(server, url, leave) {
    const client = await server.connect()
    client.write(request(url, 'Connection: close'))
    leave?.then(() => client.socket.destroy())
    await client.closed
  },
  async 'HTTP/2'(server, url, leave) {
    const session = http2.connect(`http://127.0.0.1:${server.port}`).on('error', () => {})
    const stream = session.request({ ':path': url }).on('error', () => {})
    leave?.then(() => stream.close(http2.constants.NGHTTP2_CANCEL))
    await new Promise((resolve) => stream.resume().on('close', resolve))
    await once(session.destroy() ?? session, 'close')
  },
  async inject(server, url, leave) {
    const controller = new AbortController()
    leave?.then(() => controller.abort())
    await server.app.inject({ url, signal: controller.signal }).catch(() => {})
  },
}

const isLeftOutBy = (reason, entry) => entry.request?.routeOptions.config.leftOutBy === reason
const LOG = {
  filter: (entry) => !isLeftOutBy('filter', entry),
  level: (entry) => (isLeftOutBy('level', entry) ? 'debug' : 'warn'),
}

async function errorsOf(t, serve, settings, transport, samples) {
  const fastify = { http2: transport === 'HTTP/2' }
  let reached
  const server = await serve(t, { ...settings, fastify }, (app) => {
    reached = samples.map((incident, id) => addIncident(app, incident, id))
  })
  for (const [id, { clientLeaves }] of samples.entries()) {
    await TRANSPORTS[transport](server, `/${id}`, clientLeaves ? reached[id] : undefined)
  }
  const records = await server.records()
  // An aborted `inject()` makes the response emit "error". The manual states that Fastify drops
  // such an error if there is any onResponse hook.
  const errors = records.filter(({ err }) => err && err.name !== 'AbortError')
  return errors.map(({ reqId, err }) => `${reqId} ${err.message}`)
}

for (const [index, transport] of Object.keys(TRANSPORTS).entries()) {
  const name = `every error that Fastify alone logs is in our log, and no more often (${transport})`
  test(name, { skip: olderFastify }, async (t) => {
    const samples = fc.sample(incidents, { seed: 32 + index, numRuns: 200 })
    const theirs = await errorsOf(t, serveRecords, { ours: false }, transport, samples)
    assert.ok(theirs.length > 100)
    for (const redact of [false, true]) {
      const ours = await errorsOf(t, serveWithController, { ...LOG, redact }, transport, samples)
      const countIn = (errors, error) => errors.filter((each) => each === error).length
      for (const error of theirs) {
        const count = countIn(ours, error)
        assert.ok(count >= 1 && count <= countIn(theirs, error), `${count} times: ${error}`)
      }
    }
  })
}
