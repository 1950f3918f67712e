'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const pino = require('pino')
const { serveRecords } = require('../support/request-log')
const { linesOf, serve, startupError } = require('../support/server')

const answersStatus = (app) =>
  app.get('/:status', (request, reply) => reply.code(Number(request.params.status)).send())

/** Returns the records that a pino logger gets for these statuses, and the reported errors. */
async function recordsFor(t, log, statuses, loggerOptions) {
  const records = []
  const stream = { write: (text) => records.push(JSON.parse(text)) }
  const target = pino({ base: null, timestamp: false, ...loggerOptions }, stream)
  const server = await serve(t, { target, format: '%>s', ...log }, answersStatus)
  for (const status of statuses) await server.app.inject(`/${status}`)
  await server.app.close()
  return { records, levels: records.map(({ level }) => level), errors: server.errors.items }
}

for (const bufferedLogs of [false, true]) {
  test(`'auto' follows the status, in order, with bufferedLogs: ${bufferedLogs}`, async (t) => {
    const log = { level: 'auto', format: '%{level}s', options: { bufferedLogs } }
    const { records } = await recordsFor(t, log, [399, 500, 400, 499])
    const expected = ['30 info', '50 error', '40 warn', '40 warn']
    assert.deepEqual(
      records.map(({ level, msg }) => `${level} ${msg}`),
      expected,
    )
  })
}

test("without a level, %{level}s shows the level of the logger's record", async (t) => {
  const { records } = await recordsFor(t, { format: '%{level}s' }, [500])
  assert.deepEqual(records, [{ level: 30, msg: 'info' }])
})

test("a logger's own level named auto wins", async (t) => {
  const { levels } = await recordsFor(t, { level: 'auto' }, [500], { customLevels: { auto: 35 } })
  assert.deepEqual(levels, [35])
})

test('a function chooses the level, and %{level}s shows it', async (t) => {
  const log = { level: ({ status }) => (status === 404 ? 'fatal' : 'info'), format: '%{level}s' }
  const { records } = await recordsFor(t, log, [404, 500])
  assert.deepEqual(records, [
    { level: 60, msg: 'fatal' },
    { level: 30, msg: 'info' },
  ])
})

for (const [name, level, message] of [
  ['returns an unknown level', () => 'loud', /customLog\.level: returned 'loud'.*one of trace/],
  ['throws', (entry) => entry.missing.key, /customLog\.level: failed/],
]) {
  test(`if the function ${name}, the line is kept at the level of 'auto'`, async (t) => {
    const { levels, errors } = await recordsFor(t, { level }, [500])
    assert.deepEqual([levels, errors.length], [[50], 1])
    assert.match(errors[0].message, message)
  })
}

test('another target takes a level only if its format shows it', async (t) => {
  assert.deepEqual(await linesOf(t, { level: () => 'notice', format: '%{level}s' }, '/'), [
    'notice',
  ])
  const { message } = await startupError({ customLog: { target: 1, level: 'auto' } })
  assert.match(message, /only a logger has a level/)
})

test("'auto' needs a logger that has its three levels", async () => {
  const target = pino({ customLevels: { info: 1 }, useOnlyCustomLevels: true })
  const { message } = await startupError({ customLog: { target, level: 'auto' } })
  assert.match(message, /the logger has no level "warn"/)
})

test('a field that the logger writes too is reported once', async (t) => {
  const format = { time: '%t', level: '%{level}s', service: 'a', hostname: '%V' }
  const { errors } = await recordsFor(t, { format }, [200, 200], {
    timestamp: true,
    base: { service: 'b' },
  })
  const keys = errors.map(({ message }) => /a field "(\w+)"/.exec(message)[1])
  assert.deepEqual(keys, ['level', 'time', 'service'])
})

test('fields under nestedKey cannot clash with the keys of the logger', async (t) => {
  const { errors } = await recordsFor(t, { format: { level: '%>s' } }, [200], { nestedKey: 'a' })
  assert.deepEqual(errors, [])
})

test("%{severity}s is Google's name for the level, or DEFAULT if Google has none", async (t) => {
  const log = { level: ({ path }) => path.slice(1), format: '%{severity}s' }
  assert.deepEqual(await linesOf(t, log, ['/warn', '/audit']), ['WARNING', 'DEFAULT'])
})

test('an immediate log has the level info, and no status that was sent', async (t) => {
  const log = { immediate: true, format: '%{level}s %{sent}s' }
  assert.deepEqual(await linesOf(t, log, '/'), ['info -'])
})

test("a function that returns 'auto' leaves the choice to the status", async (t) => {
  const log = { format: '%{level}s', level: ({ status }) => (status === 404 ? 'info' : 'auto') }
  const { records, errors } = await recordsFor(t, log, [404, 403, 500])
  assert.deepEqual([records.map(({ level }) => level), errors], [[30, 40, 50], []])
  assert.deepEqual(await linesOf(t, log, ['/404', '/500'], answersStatus), ['info', 'error'])
})

test("a function that returns 'silent' writes no line, to any target", async (t) => {
  const log = { format: '%{level}s %>s', level: ({ status }) => (status < 400 ? 'silent' : 'warn') }
  const { records, errors } = await recordsFor(t, log, [200, 404])
  assert.deepEqual([records, errors], [[{ level: 40, msg: 'warn 404' }], []])
  assert.deepEqual(await linesOf(t, log, ['/200', '/404'], answersStatus), ['warn 404'])

  const server = await serveRecords(t, log, answersStatus)
  for (const url of ['/200', '/404']) await server.get(url)
  assert.deepEqual(await server.records(), [{ level: 40, reqId: 'req-2', msg: 'warn 404' }])
})
