'use strict'

// Other loggers as targets, and PM2 as the owner of standard output.

const assert = require('node:assert/strict')
const { execFile } = require('node:child_process')
const { once } = require('node:events')
const { existsSync } = require('node:fs')
const { join } = require('node:path')
const { test } = require('node:test')
const { promisify } = require('node:util')
const pino = require('pino')
const winston = require('winston')
const { createLogController, requestLog } = require('../..')
const { numbered } = require('../support/child')
const { blocks, project, section } = require('../support/examples')
const { memoryLog, readLines, serve, temporaryFolder, until } = require('../support/server')

test('winston gets a message per line, through write or as the logger', async (t) => {
  const stream = memoryLog()
  const logger = winston.createLogger({
    level: 'http',
    transports: [new winston.transports.Stream({ stream })],
  })
  const customLog = [
    { target: { write: (line) => logger.info(line.trim()) } },
    { target: logger, level: 'http' },
  ]
  const server = await serve(t, { options: { customLog, logFormat: '%m %U' } })
  await server.get('/a')
  assert.deepEqual(
    (await stream.count(2)).map((line) => JSON.parse(line)),
    [
      { level: 'info', message: 'GET /a' },
      { level: 'http', message: 'GET /a' },
    ],
  )
})

test('winston gets the fields of a JSON line beside a message, at the level of its status', async (t) => {
  const stream = memoryLog()
  const target = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
  const customLog = [
    { target, level: 'auto', format: { req: { url: '%U' } } },
    { target, format: { msg: '%m %U' } },
  ]
  const server = await serve(t, { options: { customLog } }, () => {})
  await server.get('/a')
  assert.deepEqual(
    (await stream.count(2)).map((line) => JSON.parse(line)),
    [
      { level: 'warn', message: 'HTTP request', req: { url: '/a' } },
      { level: 'info', message: 'GET /a', msg: 'GET /a' },
    ],
  )
})

test("winston as Fastify's logger gets the message and the fields of requestLog", async (t) => {
  const stream = memoryLog()
  const loggerInstance = winston.createLogger({
    levels: { fatal: 0, error: 1, warn: 2, info: 3, debug: 4, trace: 5 },
    level: 'warn',
    transports: [new winston.transports.Stream({ stream })],
  })
  const fastify = { loggerInstance, logController: createLogController() }
  const server = await serve(t, { target: requestLog, fastify }, () => {})
  await server.get('/a')
  const { level, message, reqId, req, res } = JSON.parse((await stream.count(1))[0])
  assert.deepEqual(
    [level, message, reqId, req.url, res],
    ['warn', 'GET /a 404', 'req-1', '/a', { statusCode: 404 }],
  )
})

test('a pino transport gets the fields of each line', async (t) => {
  const destination = join(temporaryFolder(), 'out')
  const transport = pino.transport({ target: 'pino/file', options: { destination } })
  await once(transport, 'ready')
  const server = await serve(t, { target: pino(transport), format: 'json' })
  for (const url of numbered(0, 500)) await server.app.inject(url)
  await server.app.close()
  transport.ref()
  const closed = once(transport, 'close')
  transport.end()
  await closed
  assert.deepEqual(
    readLines(destination).map((line) => JSON.parse(line)['url.path']),
    numbered(0, 500),
  )
})

const APP = `
  const app = require('fastify')()
  app.register(require('fastify-apache-log'), { logFormat: 'combined' })
  ${blocks(section('recipes', 'PM2'), 'js')[0]}
  app.listen({ host: '127.0.0.1', port: process.env.PORT })
  for (let n = 0; n < 50; n++) app.inject('/' + (process.env.NODE_APP_INSTANCE * 50 + n))
`
for (const [mode, instances, flags] of [
  ['fork', 1, []],
  ['cluster', 2, ['-i', '2']],
]) {
  test(`PM2's log has every line in ${mode} mode, each with its own time stamp`, async (t) => {
    const cwd = project({ 'app.js': APP })
    const env = {
      ...process.env,
      PORT: '0',
      PM2_HOME: join(cwd, 'pm2'),
      PM2_DISCRETE_MODE: 'true',
      PM2_DISABLE_VERSION_CHECK: 'true',
    }
    const pm2 = (...args) =>
      promisify(execFile)(join(__dirname, 'node_modules/.bin/pm2'), args, { cwd, env })
    t.after(() => pm2('kill'))
    const out = join(cwd, 'out.log')
    await pm2('start', 'app.js', '--time', '--merge-logs', '--output', out, ...flags)
    await until(() => existsSync(out) && readLines(out).length >= instances * 50)
    const paths = readLines(out).map(
      (line) => /^\d{4}-[\dT:-]+: 127\S+ - - \[.*\] "GET (\S+)/.exec(line)?.[1],
    )
    assert.deepEqual(paths.sort(), numbered(0, instances * 50).sort())
  })
}
