'use strict'

// The trace ids of concurrent requests under the OpenTelemetry SDK.

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { run } = require('../support/child')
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
