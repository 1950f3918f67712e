'use strict'

// The trace ids of requests under the OpenTelemetry SDK, Sentry and dd-trace.

const assert = require('node:assert/strict')
const { once } = require('node:events')
const { createServer } = require('node:http')
const { test } = require('node:test')
const { run } = require('../support/child')
const { blocks, project, section } = require('../support/examples')
const { splitLines } = require('../support/server')

const pathOf = (name) => JSON.stringify(require.resolve(name))

const FASTIFY_OTEL = `await app.register(new (require(${pathOf('@fastify/otel')}).FastifyOtelInstrumentation)().plugin())`

for (const [name, traced, plugin] of [
  ['the HTTP instrumentation', 'http', ''],
  ['@fastify/otel', '', FASTIFY_OTEL],
  ['both', 'http', FASTIFY_OTEL],
]) {
  test(`with ${name}, each line has the ids of its own span`, async (t) => {
    const program = `
      const { trace } = require(${pathOf('@opentelemetry/api')})
      const app = Fastify()
      ${plugin}
      await app.register(apacheLog, { logFormat: 'otel' })
      const spans = []
      app.get('/:n', async (request) => {
        const { traceId, spanId } = (request.opentelemetry?.().span ?? trace.getActiveSpan()).spanContext()
        spans.push([request.url, traceId, spanId, '01'])
        // Later requests end first. Some fail, and some lose their connection.
        const { n } = request.params
        for (let turn = n; turn < 60; turn++) await new Promise(setImmediate)
        if (n % 3 === 1) throw new Error('no')
        if (n % 10 === 2) request.socket.destroy()
        return 'ok'
      })
      const origin = await app.listen({ host: '127.0.0.1', port: 0 })
      const ask = (n) => fetch(origin + '/' + n).then((response) => response.text(), () => {})
      await Promise.all(Array.from({ length: 30 }, (_, n) => ask(n).then(() => ask(n + 30))))
      await app.close()
      console.error(JSON.stringify(spans))
    `
    const env = {
      ...process.env,
      NODE_OPTIONS: `--require ${pathOf('./support/tracing')}`,
      TRACED: traced,
    }
    const { stdout, stderr } = await run(t, program, { env }).ended
    const lines = splitLines(stdout).map((line) => JSON.parse(line))
    const logged = lines.map((line) => [
      line['url.path'],
      line.trace_id,
      line.span_id,
      line.trace_flags,
    ])
    assert.deepEqual(logged.sort(), JSON.parse(stderr).sort())
    assert.equal(new Set(lines.map((line) => line.span_id)).size, 60)
  })
}

const [SENTRY, DD_TRACE] = blocks(section('recipes', 'Trace IDs with Sentry or dd-trace'), 'cjs')

/** Returns settings under which a tracer sends only to a server of this test. */
async function localCollector(t) {
  const server = createServer((request, response) =>
    request.resume().on('end', () => response.end('{}')),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close())
  const host = `127.0.0.1:${server.address().port}`
  return {
    SENTRY_DSN: `http://key@${host}/1`,
    DD_TRACE_AGENT_URL: `http://${host}`,
    DD_CRASHTRACKING_ENABLED: 'false',
    DD_FEATURE_FLAGS_ENABLED: 'false',
    DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
    DD_REMOTE_CONFIGURATION_ENABLED: 'false',
    DD_TRACE_STARTUP_LOGS: 'false',
  }
}

/** Returns the trace ids in the log, and those that `activeTraceId` gave in the handler. */
async function traceIdsWith(t, setup, activeTraceId) {
  const cwd = project({ 'tracing.cjs': setup })
  const program = `
    const app = Fastify()
    await app.register(apacheLog, { logFormat: '%{trace_id}L' })
    app.get('/', async () => process.send(${activeTraceId}))
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    // A request from this process would be traced too, and would carry a traceparent header.
    process.send(origin)
    await new Promise((resolve) => process.once('message', resolve))
    await app.close()
    process.disconnect()
  `
  const env = {
    ...process.env,
    ...(await localCollector(t)),
    NODE_OPTIONS: '--require ./tracing.cjs',
  }
  const child = run(t, program, { cwd, env })
  const [origin] = await once(child, 'message')
  for (let n = 0; n < 3; n++) await (await fetch(origin)).text()
  child.send('close')
  const { stdout, messages } = await child.ended
  return [splitLines(stdout), messages.slice(1)]
}

for (const [name, recipe, byDefault, activeTraceId] of [
  [
    'Sentry',
    SENTRY,
    SENTRY.replace(', enableOpenTelemetrySetup: true', ''),
    `require(${pathOf('@sentry/node')}).getActiveSpan().spanContext().traceId`,
  ],
  [
    'dd-trace',
    DD_TRACE,
    DD_TRACE.split('\n')[0],
    `require(${pathOf('dd-trace')}).scope().active().context().toTraceId(true)`,
  ],
]) {
  test(`${name} gives its trace ids with the recipe's setting, and none without it`, async (t) => {
    const [logged, active] = await traceIdsWith(t, recipe, activeTraceId)
    assert.deepEqual(logged, active)
    assert.equal(new Set(logged).size, 3)
    assert.deepEqual((await traceIdsWith(t, byDefault, activeTraceId))[0], ['-', '-', '-'])
  })
}
