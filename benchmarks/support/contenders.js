'use strict'

// Each contender creates a Fastify app with its logger, which writes to `file`.

const { createWriteStream, openSync, writeSync } = require('node:fs')
const Fastify = require('fastify')

function withMiddleware(middleware, flush) {
  return Fastify()
    .addHook('onRequest', (request, reply, done) => middleware(request.raw, reply.raw, done))
    .addHook('onClose', flush)
}

function pinoHttp(destinationOptions) {
  return (file) => {
    const destination = require('pino').destination({ dest: file, ...destinationOptions })
    const end = () => new Promise((resolve) => destination.on('close', resolve).end())
    return withMiddleware(require('pino-http')({}, destination), end)
  }
}

function morgan(file) {
  const stream = createWriteStream(file, { flags: 'a' })
  const end = () => new Promise((resolve) => stream.end(resolve))
  return withMiddleware(require('morgan')('combined', { stream }), end)
}

/**
 * The least work that produces a line like `combined`. It escapes nothing, handles no write error,
 * and misses the requests that `onResponse` misses.
 */
function minimal(file) {
  const fd = openSync(file, 'a')
  let batch = ''
  let second
  let time
  const flush = () => {
    writeSync(fd, batch, null, 'latin1')
    batch = ''
  }
  return Fastify().addHook('onResponse', (request, reply, done) => {
    const { socket, method, url, httpVersion, headers } = request.raw
    const now = Math.floor(Date.now() / 1000)
    if (now !== second) [second, time] = [now, new Date().toISOString()]
    if (batch === '') setImmediate(flush)
    batch +=
      `${socket.remoteAddress} - - [${time}] "${method} ${url} HTTP/${httpVersion}" ` +
      `${reply.statusCode} ${reply.getHeader('content-length')} ` +
      `"${headers.referer}" "${headers['user-agent']}"\n`
    done()
  })
}

function requestLog(file) {
  const apacheLog = require('../..')
  const logController = apacheLog.createLogController()
  const customLog = { target: apacheLog.requestLog }
  return Fastify({ logger: { file }, logController }).register(apacheLog, { customLog })
}

/** The setups that `--beside` also runs with the plugin of another checkout. */
const SETUPS = {
  default: { log: { format: 'combined' } },
  ecs: { log: { format: 'ecs' } },
  'ecs + redact': { log: { format: 'ecs', redact: true } },
  production: {
    log: { format: 'json', redact: { query: ['token', 'password'], ip: true }, env: '!quiet' },
    fastify: { trustProxy: ['127.0.0.1', '10.0.0.0/8'] },
    options: {
      setEnvIf: [
        { attribute: 'Request_URI', pattern: '^/(health|metrics)$', set: 'quiet' },
        { attribute: 'User-Agent', pattern: '(?i)kube-probe|ELB-HealthChecker', set: 'quiet' },
      ],
    },
  },
}

/** Returns a contender for each setup, named such as `apache-log, ecs`. */
function contendersOf(name, folder) {
  const contenders = Object.entries(SETUPS).map(([setup, { log, fastify, options }]) => {
    const create = (file) =>
      Fastify(fastify).register(require(folder), {
        customLog: { target: file, ...log },
        ...options,
      })
    return [`${name}, ${setup}`, { create }]
  })
  return Object.fromEntries(contenders)
}

/**
 * `lines` gives the number of lines that a number of requests must leave in the file. Fastify's
 * logger also writes one line when the server starts listening.
 */
const CONTENDERS = {
  'no logger': { create: () => Fastify(), lines: () => 0 },
  'minimal logger': { create: minimal },
  ...contendersOf('apache-log', '../..'),
  'apache-log, requestLog': { create: requestLog, lines: (requests) => requests + 1 },
  "Fastify's logger": {
    create: (file) => Fastify({ logger: { file } }),
    lines: (requests) => 2 * requests + 1,
  },
  morgan: { create: morgan },
  'pino-http, buffered': { create: pinoHttp({ sync: false, minLength: 4096 }) },
  'pino-http': { create: pinoHttp() },
  ...contendersOf('other checkout', process.env.OTHER_CHECKOUT),
}

module.exports = { CONTENDERS, SETUPS }
