'use strict'

const assert = require('node:assert/strict')
const { AsyncLocalStorage } = require('node:async_hooks')
const { test } = require('node:test')
const { heldHandler, linesOf, request, serve } = require('../support/server')

/** Starts a server whose filter collects the entries. */
async function collecting(t, log, routes) {
  const entries = []
  const server = await serve(
    t,
    { format: '%>s', filter: (entry) => entries.push(entry), ...log },
    routes,
  )
  return { ...server, entries }
}

test('an entry has the values of the line, as text, and is read-only', async (t) => {
  const server = await collecting(t, {}, (app) => app.get('/:name', async () => 'hé'))
  await server.send(
    'GET /caf%C3%A9?a=%20 HTTP/1.1\r\nHost: A.test:8080\r\nConnection: close\r\n\r\n',
  )
  await server.lines()
  const { durationMs, request, reply, ...values } = server.entries[0]
  assert.deepEqual(values, {
    status: 200,
    method: 'GET',
    url: '/caf%C3%A9?a=%20',
    path: '/café',
    host: 'a.test',
    route: '/:name',
    clientAddress: '127.0.0.1',
    bodyBytes: 3,
    aborted: false,
    error: undefined,
  })
  assert.ok(durationMs > 0 && durationMs < 60_000)
  assert.equal(reply.request, request)
  assert.throws(() => Object.assign(server.entries[0], { status: 500 }), TypeError)
})

test('a byte that is not UTF-8 does not garble the text beside it', async (t) => {
  const server = await collecting(t)
  await server.get('/%C3%A9%FF')
  await server.lines()
  assert.equal(server.entries[0].path, '/é\xff')
})

test('filter is asked about refused and abandoned requests, with the logged status', async (t) => {
  const held = heldHandler()
  const server = await collecting(t, {}, (app) => app.get('/:name', held.handler))
  await server.get('/%zz')
  await server.send('\x00\r\n\r\n')
  const client = await server.connect()
  client.write(request('/left'))
  await held.arrived()
  client.socket.destroy()
  await server.logged(3)
  const seen = server.entries.map((entry) => [
    entry.status,
    entry.url,
    entry.aborted,
    !!entry.request,
  ])
  assert.deepEqual(seen, [
    [400, '/%zz', false, false],
    [400, undefined, false, false],
    [499, '/left', true, true],
  ])
})

test('filter leaves out a refused request, which when cannot', async (t) => {
  const server = await serve(t, { format: '%U', filter: ({ status }) => status !== 400 })
  await server.get('/%zz')
  await server.get('/kept')
  assert.deepEqual(await server.lines(), ['/kept'])
})

test('a filter that throws keeps the line, and is reported', async (t) => {
  const server = await serve(t, { format: '%U', filter: (entry) => entry.missing.key })
  await server.get('/a')
  assert.deepEqual(await server.lines(), ['/a'])
  assert.match(server.errors.items.join(), /CALLBACK: customLog\.filter: failed/)
})

test('when, a function field and a custom directive get the entry last', async (t) => {
  const log = {
    format: { field: (request, reply, entry) => entry.status, directive: '%{path}z' },
    when: (request, reply, entry) => entry.path !== '/skipped',
    options: { directives: { z: (request, reply, key, entry) => entry[key] } },
  }
  assert.deepEqual(await linesOf(t, log, ['/skipped', '/a']), ['{"field":200,"directive":"/a"}'])
})

test('the entry of an immediate log has no response, and a later log gets a new one', async (t) => {
  const statuses = []
  const filter = (entry) => statuses.push([entry.status, entry.bodyBytes])
  const customLog = [true, false].map((immediate) => ({ target: '/dev/null', immediate, filter }))
  await linesOf(t, { options: { customLog } }, '/')
  assert.deepEqual(statuses, [
    [undefined, undefined],
    [200, 2],
  ])
})

test("filter sees its own request's store, and no store for a refused request", async (t) => {
  const storage = new AsyncLocalStorage()
  const stores = []
  const server = await serve(t, { filter: () => stores.push(storage.getStore()) }, (app) => {
    app.addHook('onRequest', (request, reply, done) => storage.run(request.url, done))
    app.get('/:name', async () => 'ok')
  })
  await server.send(request('/a') + request('/%zz', 'Connection: close'))
  await server.lines()
  assert.deepEqual(stores, ['/a', undefined])
})
