'use strict'

// What each logger adds to a request. `--chart` also redraws docs/cost.svg. The method is in docs/performance.md.

const { writeFileSync } = require('node:fs')
const { cpus } = require('node:os')
const { join, resolve } = require('node:path')
const { drawChart } = require('./support/chart')
const { pinClient, pinned, printTable, quantile, trimmedMean } = require('./support/harness')
const { mixedRequests } = require('./support/load')
const { measureParts } = require('./support/parts')
const { race } = require('./support/race')

const BARE = 'bare Fastify'
const LOGGERS = [
  'apache-log', 'apache-log, buffered', 'apache-log, json', 'apache-log, json, buffered', 'apache-log, not taken (env)', 'apache-log, not taken (when)',
  'minimal logger', 'pino-http', 'pino-http, buffered', 'pino-http, stock fields', 'morgan', "Fastify's logger"
]

const differences = (results, name, base = BARE) => results[name].cpu.map((cpu, round) => cpu - results[base].cpu[round])
const added = (results, name, base) => trimmedMean(differences(results, name, base))
const peerOf = (name) => name.endsWith('buffered') ? 'pino-http, buffered' : 'pino-http'

function printRace (title, results) {
  printTable(`${title} (${results[BARE].cpu.length} rounds; bare Fastify takes ${trimmedMean(results[BARE].cpu).toFixed(1)} µs)`,
    ['logger', 'added µs', 'median', 'quartiles', '÷ pino-http', 'requests/s', 'p99 ms'],
    Object.entries(results).map(([name, { rate, latencies }]) => {
      const [low, median, high] = [0.25, 0.5, 0.75].map((q) => quantile(differences(results, name), q).toFixed(1))
      const cost = name === BARE ? ['', '', '', ''] : [added(results, name).toFixed(1), median, `${low} to ${high}`, (added(results, name) / added(results, peerOf(name))).toFixed(2)]
      return [name, ...cost, Math.round(quantile(rate, 0.5)), quantile(latencies, 0.99).toFixed(2)]
    }))
}

async function main () {
  pinClient()
  console.log(`Node ${process.version}, Fastify ${require('fastify/package.json').version}, ${cpus().length} × ${cpus()[0].model}, ${pinned ? 'pinned' : 'not pinned'}`)

  if (process.argv[2] === '--beside') {
    process.env.OTHER_CHECKOUT = resolve(process.argv[3])
    const names = [BARE, 'apache-log', 'other checkout', 'pino-http']
    return printRace('32 kept-alive connections', await race(names, { heats: 5, seconds: 30, limit: 90 }))
  }

  const results = await race([BARE, ...LOGGERS], { heats: 3, seconds: 51, limit: 140 })
  printRace('32 kept-alive connections', results)
  if (process.argv.includes('--chart')) {
    writeFileSync(join(__dirname, '../docs/cost.svg'), drawChart(LOGGERS.map((name) => [name, added(results, name)])))
  }

  const few = [BARE, 'apache-log', 'pino-http']
  printRace('Realistic mix', await race([...few, 'minimal logger'], { heats: 2, seconds: 14, limit: 35, requests: mixedRequests(), churn: 20 }))
  printRace('One connection', await race([...few, 'apache-log, buffered', 'pino-http, buffered'], { heats: 3, seconds: 6, limit: 40, connections: 1, slice: 200 }))

  const rows = []
  for (const shape of ['100 contexts', '10 levels']) {
    const [one, each] = [`${shape}, one registration`, `${shape}, each registered`]
    const pair = await race([one, each], { heats: 3, seconds: 6, limit: 20 })
    rows.push([shape, (1 + added(pair, each, one) / trimmedMean(pair[one].cpu)).toFixed(2)])
  }
  printTable('Many virtual hosts', ['app', 'total CPU, each registered ÷ one registration'], rows)

  printTable('Parts', ['measure', 'result'], await measureParts())
}

main()
