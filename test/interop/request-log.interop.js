'use strict'

// The `requestLog` target with pino-pretty, a pino transport and OpenTelemetry's pino instrumentation.

const assert = require('node:assert/strict')
const { join } = require('node:path')
const { test } = require('node:test')
const { run } = require('../support/child')
const { readLines, splitLines, temporaryFolder } = require('../support/server')

const pathOf = (name) => JSON.stringify(require.resolve(name))

/** The start of a program. `logger` is the code of Fastify's option. */
const appWith = (logger) => `
  const logController = apacheLog.createLogController()
  const app = Fastify({ logger: ${logger}, logController })
  await app.register(apacheLog, { customLog: { target: apacheLog.requestLog, redact: true } })
`

test('pino-pretty shows the record with its error and cause', async (t) => {
  const { stdout, stderr } = await run(
    t,
    `${appWith(`{ transport: { target: ${pathOf('pino-pretty')}, options: { colorize: false } } }`)}
    app.get('/', async () => { throw new Error('query failed', { cause: new Error('db is down') }) })
    await app.inject('/?token=s3cret')
    await app.close()`,
  ).ended
  assert.match(stdout, /ERROR \(\d+\): GET \/ 500\n {4}reqId: "req-1"\n[^]*token=REDACTED/)
  assert.match(stdout, /"stack":\n +Error: query failed\n[^]*caused by: Error: db is down/)
  assert.equal(stderr, '')
})

test('a pino transport gets every record, also the last one before a crash', async (t) => {
  const file = join(temporaryFolder(), 'app.log')
  const transport = JSON.stringify({ target: 'pino/file', options: { destination: file } })
  const { status } = await run(
    t,
    `${appWith(`{ transport: ${transport} }`)}
    app.get('/*', async ({ url }, reply) => {
      if (url === '/199') reply.raw.on('finish', () => process.nextTick(() => { throw new Error('crash') }))
      return 'ok'
    })
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    for (let n = 0; n < 200; n++) await (await fetch(origin + '/' + n)).text()`,
  ).ended
  const urls = readLines(file).flatMap((line) => JSON.parse(line).req?.url ?? [])
  assert.deepEqual([status, urls], [1, Array.from({ length: 200 }, (_, n) => `/${n}`)])
})

test("OpenTelemetry's pino instrumentation adds the ids of each record's own request", async (t) => {
  const { stdout, stderr } = await run(
    t,
    `${appWith('true')}
    const { trace } = require(${pathOf('@opentelemetry/api')})
    app.get('/:n', async (request) => {
      // Later requests end first.
      for (let turn = request.params.n; turn < 20; turn++) await new Promise(setImmediate)
      return trace.getActiveSpan().spanContext()
    })
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    const ask = async (_, n) => [n, await (await fetch(origin + '/' + n)).json()]
    console.error(JSON.stringify(await Promise.all(Array.from({ length: 20 }, ask))))
    await app.close()`,
    {
      env: {
        ...process.env,
        NODE_OPTIONS: `--require ${pathOf('./support/tracing')}`,
        TRACED: 'http,pino',
      },
    },
  ).ended
  const records = splitLines(stdout)
    .map((line) => JSON.parse(line))
    .filter(({ req }) => req)
  assert.deepEqual(
    records.map(({ req, trace_id: traceId, span_id: spanId }) => [req.url, traceId, spanId]).sort(),
    JSON.parse(stderr)
      .map(([n, { traceId, spanId }]) => [`/${n}`, traceId, spanId])
      .sort(),
  )
})
