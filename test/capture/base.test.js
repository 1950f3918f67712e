'use strict'

// The hooks on a host where the servers cannot be observed, and the internals are missing.

const assert = require('node:assert/strict')
const { AsyncLocalStorage } = require('node:async_hooks')
const { Readable } = require('node:stream')
const { test } = require('node:test')
const internals = require('../../dist/capture/lower/internals')
const { Servers } = require('../../dist/capture/lower/servers')
const plugin = require('../../dist/unbundled')
const { serve } = require('../support/server')

function hideLowerLayer(t) {
  t.mock.method(Servers.prototype, 'start', () => {})
  const absent = [
    'addFirstHook',
    'onRouteBuilt',
    'routeReader',
    'trustedHops',
    'sentHead',
    'isHeadOnSocket',
    'keepsAlive',
  ]
  for (const name of absent) t.mock.method(internals, name, () => undefined)
}

test('the hooks alone give a true line for each request that Fastify answers', async (t) => {
  hideLowerLayer(t)
  const server = await serve(
    t,
    { plugin, format: '%a "%r" %R %>s %B %X %{X-Kind}o', fastify: { trustProxy: true } },
    (app) => {
      app.get('/text', async (request, reply) => reply.header('x-kind', 'text').send('héllo'))
      app.get('/stream', async (request, reply) =>
        reply
          .code(206)
          .header('x-kind', 'stream')
          .send(Readable.from(['ab', 'cd'])),
      )
      app.get('/throws', async () => {
        throw new Error('no')
      })
    },
  )
  await server.get('/text', 'X-Forwarded-For: 203.0.113.9')
  for (const url of ['/stream', 'HEAD /text HTTP/1.1', '/throws']) await server.get(url)
  await server.app.inject('/missing')
  assert.deepEqual(await server.lines(), [
    '203.0.113.9 "GET /text HTTP/1.1" /text 200 6 - text',
    '127.0.0.1 "GET /stream HTTP/1.1" /stream 206 4 - stream',
    '127.0.0.1 "HEAD /text HTTP/1.1" /text 200 0 - text',
    '127.0.0.1 "GET /throws HTTP/1.1" /throws 500 65 - -',
    '127.0.0.1 "GET /missing HTTP/1.1" - 404 79 + -',
  ])
  assert.deepEqual(server.errors.items, [])
})

test('a request that an earlier hook answers gets its line from onResponse', async (t) => {
  hideLowerLayer(t)
  const before = (app) =>
    app.addHook('onRequest', async (request, reply) => reply.code(401).send('who?'))
  const server = await serve(t, { plugin, before, format: '%U %>s %B %k' })
  await server.get('/private')
  assert.deepEqual(await server.lines(), ['/private 401 4 -'])
})

test('what a log loses without the lower layer is said once', async (t) => {
  hideLowerLayer(t)
  const storage = new AsyncLocalStorage()
  const server = await serve(
    t,
    { plugin, format: '%z', options: { directives: { z: () => storage.getStore() } } },
    (app) => {
      app.get(
        '/:id',
        { preHandler: (request, reply, done) => storage.run(request.params.id, done) },
        async () => 'ok',
      )
    },
  )
  await server.get('/1')
  await server.get('/2')
  assert.deepEqual(await server.lines(), ['1', '2'])
  assert.deepEqual(
    server.errors.items.map(({ code }) => code),
    ['FST_APACHE_LOG_INTERNAL'],
  )
  assert.match(server.errors.items[0].message, /may miss a store/)
})

test('rules that cannot run ahead of earlier hooks are reported', async (t) => {
  hideLowerLayer(t)
  const setEnvIf = { attribute: 'Request_URI', pattern: 'a', set: 'seen' }
  const server = await serve(t, { plugin, format: '%{seen}e', options: { setEnvIf } })
  await server.get('/a')
  assert.deepEqual(await server.lines(), ['1'])
  assert.match(server.errors.items.join(), /run before its rules/)
})
