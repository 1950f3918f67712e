'use strict'

// Single parts of the plugin, measured apart from a server's noise.

const { execFileSync } = require('node:child_process')
const { join } = require('node:path')
const Fastify = require('fastify')
const { watchOf } = require('../../dist/capture/body')
const { compileExpression } = require('../../dist/condition/expression')
const { readHttpdConf } = require('../../dist/httpd/reader')
const { compileFormat } = require('../../dist/format/compile')
const { DIRECTIVES } = require('../../dist/format/directives')
const { NICKNAMES } = require('../../dist/format/nicknames')
const { quantile, startServer, temporaryFolder } = require('./harness')
const { Load, mixedRequests, plainRequests, request } = require('./load')

/** The best of several runs, in ns per call. */
function time (calls, action) {
  return Math.min(...Array.from({ length: 5 }, () => {
    const start = performance.now()
    for (let call = 0; call < calls; call++) action(call)
    return (performance.now() - start) * 1e6 / calls
  }))
}

/** Formats the requests in turn. A field keeps its last text, so one request over and over would be flattered. */
async function formatTime (nickname, requests, calls) {
  const exchanges = []
  const app = Fastify({ http: { maxHeaderSize: 32 * 1024 } }).register(require('../..'), { customLog: { target: join(temporaryFolder(), 'log'), format: nickname } })
  app.get('/*', async (request) => ({ served: exchanges.push(watchOf(request.raw).exchange) }))
  await app.listen({ host: '127.0.0.1', port: 0 })
  const load = new Load(app.server.address().port, { requests, connections: 32, churn: 20 })
  await load.run(requests.length)
  load.close()
  await app.close()
  const format = compileFormat(NICKNAMES.get(nickname), DIRECTIVES, {})
  // Encoded too, since until then a line is only a list of its pieces.
  const bytes = Buffer.alloc(128 * 1024)
  return time(calls, (call) => bytes.latin1Write(format(exchanges[call % exchanges.length])))
}

/** Medians of paired runs, since a start-up varies by more than the plugin adds. */
function startUpTimes () {
  const program = `require(${JSON.stringify(join(__dirname, 'contenders'))})[process.argv[1]].build(process.argv[2]).ready().then(() => console.log(performance.now()))`
  const run = (name) => Number(execFileSync(process.execPath, ['-e', program, name, join(temporaryFolder(), 'log')], { encoding: 'utf8' }))
  const pairs = Array.from({ length: 7 }, () => [run('bare Fastify'), run('apache-log')])
  return { bare: quantile(pairs.map(([bare]) => bare), 0.5), added: quantile(pairs.map(([bare, logged]) => logged - bare), 0.5) }
}

async function heapGrowth () {
  const server = await startServer('apache-log', join(temporaryFolder(), 'log'))
  const load = new Load(server.port, { requests: plainRequests(), connections: 32 })
  await load.run(6000)
  const before = await server.ask('memory')
  await load.run(54_000)
  const after = await server.ask('memory')
  load.close()
  await server.stop()
  return after.heapUsed / before.heapUsed
}

const tenfold = (build, parse) => [10_000, 1000].map(build).map((text) => time(2, () => parse(text))).reduce((large, small) => large / small)

async function measureParts () {
  const toEscape = (length) => ['\xe8', '\xe9'].map((byte) => request('/', byte.repeat(length), '-'))
  const escaping = await formatTime('combined', toEscape(16_384), 50) / await formatTime('combined', toEscape(1638), 500)
  const formatting = async (nickname) => {
    const [alike, varied] = [await formatTime(nickname, plainRequests(), 50_000), await formatTime(nickname, mixedRequests().slice(0, 100), 50_000)]
    return [`formatting a \`${nickname}\` line`, `${Math.round(varied)} ns; ${Math.round(alike)} ns where requests are alike`]
  }
  const startUp = startUpTimes()
  return [
    await formatting('combined'),
    await formatting('json'),
    ['a header of 16 KiB to escape ÷ one of 1.6 KiB', escaping.toFixed(1)],
    ['parsing 10 times the expression', tenfold((count) => Array(count).fill("req('a') == 'b'").join(' || '), (value) => compileExpression({ value, where: '' }, {})).toFixed(1)],
    ['parsing 10 times the config', tenfold((count) => '<IfDefine !a>\nLogFormat "%h \\\n%t" a\n</IfDefine>\n'.repeat(count), (config) => readHttpdConf({ config })).toFixed(1)],
    ['heap after 60,000 requests ÷ after 6,000', (await heapGrowth()).toFixed(2)],
    ['start-up added', `${Math.round(startUp.added)} ms, to ${Math.round(startUp.bare)} ms`]
  ]
}

module.exports = { measureParts }
