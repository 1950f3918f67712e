'use strict'

// Each contender builds the same hello-world app around its logger, writing to `file`.
// Peers log the fields of `combined` unless their name says otherwise.

const { createWriteStream, openSync, writeSync } = require('node:fs')
const Fastify = require('fastify')

const hello = (context) => context.get('/*', (request, reply) => { reply.send({ hello: 'world' }) })

const fields = {
  req: (req) => ({ remoteAddress: req.socket.remoteAddress, method: req.method, url: req.url, version: req.httpVersion, referer: req.headers.referer, agent: req.headers['user-agent'] }),
  res: (res) => ({ statusCode: res.statusCode, length: res.getHeader('content-length') })
}

function withMiddleware (middleware, finish) {
  const app = Fastify()
  app.addHook('onRequest', (request, reply, done) => middleware(request.raw, reply.raw, done))
  app.addHook('onClose', finish)
  return hello(app)
}

function pinoHttp (destinationOptions, options = { base: null, wrapSerializers: false, serializers: fields }) {
  return (file) => {
    const destination = require('pino').destination({ dest: file, ...destinationOptions })
    return withMiddleware(require('pino-http')(options, destination), async () => destination.flushSync())
  }
}

/** A yardstick: the least that gives such a line. It escapes nothing, handles no fault, and misses what `onResponse` misses. */
function minimal (file) {
  const fd = openSync(file, 'a')
  let batch = ''
  let second, stamp
  const flush = () => {
    writeSync(fd, batch, null, 'latin1')
    batch = ''
  }
  return hello(Fastify().addHook('onResponse', ({ raw: { socket, method, url, httpVersion, headers } }, reply, done) => {
    const now = Math.floor(Date.now() / 1000)
    if (now !== second) [second, stamp] = [now, new Date().toISOString()]
    if (batch === '') setImmediate(flush)
    batch += `${socket.remoteAddress} - - [${stamp}] "${method} ${url} HTTP/${httpVersion}" ${reply.statusCode} ${reply.getHeader('content-length')} "${headers.referer}" "${headers['user-agent']}"\n`
    done()
  }))
}

const plugin = (log, options, from = '../..') => (file) => hello(Fastify().register(require(from), { customLog: { target: file, format: 'combined', ...log }, ...options }))

/** The same routes either way. What differs is whether each context is a virtual host, or only the root. */
function contexts (count, nested, registerInEach) {
  return (file) => {
    const register = (context, n) => context.register(require('../..'), { serverName: `host${n}.test`, customLog: { target: file, format: 'combined' } })
    const add = (parent, n) => parent.register(async (context) => {
      if (registerInEach) register(context, n)
      hello(context)
      if (nested && n + 1 < count) add(context, n + 1)
    }, { prefix: `/${n}` })
    const app = register(Fastify(), 'root')
    for (let n = 0; n < (nested ? 1 : count); n++) add(app, n)
    return app
  }
}

const wide = (n) => `/${n % 100}/`
const deep = () => '/0/1/2/3/4/5/6/7/8/9/'

module.exports = {
  'bare Fastify': { build: () => hello(Fastify()), linesPerRequest: 0 },
  'apache-log': { build: plugin() },
  'other checkout': { build: plugin({}, {}, process.env.OTHER_CHECKOUT) },
  'apache-log, buffered': { build: plugin({}, { bufferedLogs: true }) },
  'apache-log, json': { build: plugin({ format: 'json' }) },
  'apache-log, json, buffered': { build: plugin({ format: 'json' }, { bufferedLogs: true }) },
  'apache-log, not taken (env)': { build: plugin({ env: 'wanted' }), linesPerRequest: 0 },
  'apache-log, not taken (when)': { build: plugin({ when: () => false }), linesPerRequest: 0 },
  'minimal logger': { build: minimal },
  'pino-http': { build: pinoHttp() },
  'pino-http, buffered': { build: pinoHttp({ sync: false, minLength: 4096 }) },
  'pino-http, stock fields': { build: pinoHttp({}, {}) },
  morgan: {
    build (file) {
      const stream = createWriteStream(file, { flags: 'a' })
      return withMiddleware(require('morgan')('combined', { stream }), () => new Promise((resolve) => stream.end(resolve)))
    }
  },
  "Fastify's logger": {
    build: (file) => hello(Fastify({ logger: { file, base: null, serializers: { req: (request) => fields.req(request.raw), res: fields.res } } })),
    linesPerRequest: 2,
    otherLines: 1
  },
  '100 contexts, one registration': { build: contexts(100, false, false), path: wide },
  '100 contexts, each registered': { build: contexts(100, false, true), path: wide },
  '10 levels, one registration': { build: contexts(10, true, false), path: deep },
  '10 levels, each registered': { build: contexts(10, true, true), path: deep }
}
