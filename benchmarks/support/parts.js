'use strict'

// Single parts of the plugin, measured apart from a server's noise.

const { execFileSync } = require('node:child_process')
const { join } = require('node:path')
const Fastify = require('fastify')
const { compileExpression } = require('../../dist/condition/expression')
const { readHttpdConf } = require('../../dist/config/httpd')
const { compileFormat } = require('../../dist/format/compile')
const { DIRECTIVES } = require('../../dist/format/directives')
const { NICKNAMES } = require('../../dist/format/nicknames')
const { exchangeOf } = require('../../dist/request/arrival')
const { quantile, startServer, temporaryFolder } = require('./harness')
const { Load, plainRequests } = require('./load')

/** The best of several runs, in ns per call. */
function time (calls, action) {
  return Math.min(...Array.from({ length: 5 }, () => {
    const start = performance.now()
    for (let call = 0; call < calls; call++) action()
    return (performance.now() - start) * 1e6 / calls
  }))
}

async function formatTime (nickname, agent, calls) {
  let exchange
  const app = Fastify().register(require('../..'), { customLog: { target: join(temporaryFolder(), 'log'), format: nickname } })
  app.get('/', async (request) => { exchange = exchangeOf(request.raw); return 'hello' })
  await app.inject({ url: '/', headers: { 'user-agent': agent, referer: 'https://example.com/' } })
  await app.close()
  const format = compileFormat(NICKNAMES.get(nickname), DIRECTIVES, {})
  // Encoded too, since until then a line is only a list of its pieces.
  const bytes = Buffer.alloc(128 * 1024)
  return time(calls, () => bytes.latin1Write(format(exchange)))
}

function startUpTime (name) {
  const program = `require(${JSON.stringify(join(__dirname, 'contenders'))})[process.argv[1]].build(process.argv[2]).ready().then(() => console.log(performance.now()))`
  const run = () => Number(execFileSync(process.execPath, ['-e', program, name, join(temporaryFolder(), 'log')], { encoding: 'utf8' }))
  return quantile(Array.from({ length: 3 }, run), 0.5)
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
  const agent = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0'
  const escaping = await formatTime('combined', '\xe9'.repeat(16_384), 50) / await formatTime('combined', '\xe9'.repeat(1638), 500)
  const bare = startUpTime('bare Fastify')
  return [
    ['formatting a `combined` line', `${Math.round(await formatTime('combined', agent, 50_000))} ns`],
    ['formatting a `json` line', `${Math.round(await formatTime('json', agent, 50_000))} ns`],
    ['a header of 16 KiB to escape ÷ one of 1.6 KiB', escaping.toFixed(1)],
    ['parsing 10 times the expression', tenfold((count) => Array(count).fill("req('a') == 'b'").join(' || '), (value) => compileExpression({ value, where: '' }, {})).toFixed(1)],
    ['parsing 10 times the config', tenfold((count) => '<IfDefine !a>\nLogFormat "%h \\\n%t" a\n</IfDefine>\n'.repeat(count), (config) => readHttpdConf({ config })).toFixed(1)],
    ['heap after 60,000 requests ÷ after 6,000', (await heapGrowth()).toFixed(2)],
    ['start-up added', `${Math.round(startUpTime('apache-log') - bare)} ms, to ${Math.round(bare)} ms`]
  ]
}

module.exports = { measureParts }
