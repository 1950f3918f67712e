'use strict'

const assert = require('node:assert/strict')
const { after, before, describe, test } = require('node:test')
const { context, trace } = require('@opentelemetry/api')
const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks')
const { linesOf, serve } = require('../support/server')

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736'
const CALLER = '00f067aa0ba902b7'
const format = '%{trace_id}L %{span_id}L %{trace_flags}L %{trace_sampled}L'

test('without a tracer, only a valid traceparent gives an id, and only that of the trace', async (t) => {
  const valid = [`00-${TRACE}-${CALLER}-01`, `01-${TRACE}-${CALLER}-00-more`]
  const invalid = [
    `00-${TRACE}-${CALLER}-01-more`,
    `ff-${TRACE}-${CALLER}-01`,
    `00-${TRACE.toUpperCase()}-${CALLER}-01`,
    `00-${'0'.repeat(32)}-${CALLER}-01`,
    `00-${TRACE}-${'0'.repeat(16)}-01`,
    `${valid[0]}, ${valid[0]}`,
    '',
  ]
  const requests = [...valid, ...invalid].map((traceparent) => ({
    url: '/',
    headers: { traceparent },
  }))
  assert.deepEqual(await linesOf(t, { format }, requests), [
    ...valid.map(() => `${TRACE} - - -`),
    ...invalid.map(() => '- - - -'),
  ])
})

describe('with a tracer', () => {
  before(() => context.setGlobalContextManager(new AsyncLocalStorageContextManager()))
  after(() => context.disable())

  function inSpan(digit, action, more) {
    const ids = { traceId: digit.repeat(32), spanId: digit.repeat(16), traceFlags: 1, ...more }
    return context.with(trace.setSpanContext(context.active(), ids), action)
  }
  const lineOf = (digit) => `${digit.repeat(32)} ${digit.repeat(16)} 01 true`

  test('the span that is active on arrival wins over the spans inside it', async (t) => {
    const server = await serve(t, { format }, (app) =>
      app.addHook('preHandler', (request, reply, done) => inSpan('f', done)),
    )
    await Promise.all(['1', '2'].map((digit) => inSpan(digit, async () => server.app.inject('/'))))
    assert.deepEqual(await server.lines(), [lineOf('1'), lineOf('2')])
  })

  test('a hook can start the span, and the span around listen() belongs to no request', async (t) => {
    const startsSpan = ({ url }, reply, done) => (url === '/' ? done() : inSpan(url[1], done))
    const server = await inSpan('f', () =>
      serve(t, { format }, (app) => {
        app.addHook('onRequest', startsSpan)
        app.addHook('preHandler', ({ url }, reply, done) =>
          url === '/' ? done() : inSpan('c', done),
        )
      }),
    )
    for (const url of ['/1', '/', '/2', '/%zz']) await server.get(url)
    assert.deepEqual(await server.lines(), [lineOf('1'), '- - - -', lineOf('2'), '- - - -'])
  })

  test("an invalid span gives no id, and the caller's span only that of the trace", async (t) => {
    const server = await serve(t, { format })
    await inSpan('0', async () => server.app.inject('/'))
    await inSpan('1', async () => server.app.inject('/'), { isRemote: true })
    assert.deepEqual(await server.lines(), ['- - - -', `${'1'.repeat(32)} - - -`])
  })

  const [traceId, spanId] = ['1'.repeat(32), '1'.repeat(16)]
  const google = 'logging.googleapis.com'
  for (const [format, expected] of [
    ['ecs', { 'trace.id': traceId, 'span.id': spanId }],
    [
      'gcp',
      {
        [`${google}/trace`]: traceId,
        [`${google}/spanId`]: spanId,
        [`${google}/trace_sampled`]: false,
      },
    ],
    ['otel', { trace_id: traceId, span_id: spanId, trace_flags: '00' }],
    ['json', {}],
    [
      { entry: (request, reply, entry) => [entry.traceId, entry.spanId] },
      { entry: [traceId, spanId] },
    ],
  ]) {
    test(`a line has the keys ${Object.keys(expected)}`, async (t) => {
      const server = await serve(t, { format })
      await inSpan('1', async () => server.app.inject('/'), { traceFlags: 0 })
      const fields = Object.entries(JSON.parse((await server.lines())[0]))
      assert.deepEqual(
        Object.fromEntries(fields.filter(([key]) => /trace|span|entry/.test(key))),
        expected,
      )
    })
  }
})
