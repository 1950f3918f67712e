'use strict'

// What each logger costs a loaded server. docs/performance.md explains the method.
//   cost.js                  all loggers; --chart also redraws docs/throughput.svg
//   cost.js --beside FOLDER  the plugin's setups, against those of another built checkout

const { writeFileSync } = require('node:fs')
const { cpus } = require('node:os')
const { join, resolve } = require('node:path')
const { parseArgs } = require('node:util')
const { drawChart } = require('./support/chart')
const { clientName } = require('./support/client')
const { compare } = require('./support/compare')
const { CONTENDERS, SETUPS } = require('./support/contenders')
const { pinClient, pinned, printTable, quantile, temporaryFolder } = require('./support/harness')
const { measureStartUp } = require('./support/start-up')

const BARE = 'no logger'
const DEFAULT = 'apache-log, default'
const MINIMAL = 'minimal logger'
const OTHER = 'other checkout'
const PINO_HTTP = 'pino-http'
const HEATS = 5
const SECONDS_PER_CONTENDER = 30
const START_UP_PAIRS = 31

/** On a shared machine, a single heat can be far off, which would spoil a mean. */
const median = (values) => quantile(values, 0.5)

/** The median of the heats, and in brackets the range of their middle half. */
function withRange(values, digits) {
  const [middle, low, high] = [0.5, 0.25, 0.75].map((q) => quantile(values, q))
  return `${middle.toFixed(digits)} (${low.toFixed(digits)} to ${high.toFixed(digits)})`
}

/** Each list has one value per heat. */
function summarize(name, heats) {
  return {
    name,
    rates: heats.map((heat) => heat[name].requestsPerSecond),
    shares: heats.map((heat) => heat[name].requestsPerSecond / heat[BARE].requestsPerSecond),
    addedCpu: heats.map((heat) => heat[name].cpuPerRequest - heat[BARE].cpuPerRequest),
  }
}

function printLoad(results, bareCpu) {
  printTable(
    `Under full load. With no logger, a request takes ${bareCpu.toFixed(1)} µs of CPU.`,
    ['logger', 'requests/s', 'share of no logger', 'added CPU, µs'],
    results.map(({ name, rates, shares, addedCpu }) => [
      name,
      Math.round(median(rates)),
      withRange(shares, 2),
      withRange(addedCpu, 1),
    ]),
  )
}

/** `pairs` lists the names of the contenders to compare. */
function printRatios(results, pairs) {
  const addedCpuOf = (name) => results.find((result) => result.name === name).addedCpu
  const rows = pairs.map(([name, peer]) => {
    const [ours, theirs] = [addedCpuOf(name), addedCpuOf(peer)]
    return [
      name,
      peer,
      withRange(
        ours.map((cpu, heat) => cpu / theirs[heat]),
        2,
      ),
    ]
  })
  printTable('Ratios of the added CPU', ['logger', 'divided by', 'ratio'], rows)
}

function pairsToCompare(isBeside) {
  const pairs = Object.keys(SETUPS).map((setup) => {
    return [`apache-log, ${setup}`, isBeside ? `${OTHER}, ${setup}` : PINO_HTTP]
  })
  if (isBeside) return pairs
  return [...pairs, ['apache-log, requestLog', "Fastify's logger"], [DEFAULT, MINIMAL]]
}

function printStartUp(peerName) {
  const folder = temporaryFolder()
  const pairs = Array.from({ length: START_UP_PAIRS }, () =>
    [DEFAULT, peerName].map((name) => measureStartUp(name, folder)),
  )
  const ratio = median(pairs.map(([ours, theirs]) => ours / theirs)).toFixed(2)
  const [ours, theirs] = [0, 1].map((index) => median(pairs.map((pair) => pair[index])).toFixed(1))
  console.log(`\nFrom require to the first line ÷ ${peerName}: ${ratio} (${ours} and ${theirs} ms)`)
}

async function main() {
  const options = { chart: { type: 'boolean' }, beside: { type: 'string' } }
  const { chart, beside } = parseArgs({ options }).values
  if (beside) process.env.OTHER_CHECKOUT = resolve(beside)
  const pairs = pairsToCompare(beside !== undefined)
  const allNames = Object.keys(CONTENDERS).filter((name) => !name.startsWith(OTHER))
  const names = beside ? [BARE, ...pairs.flat()] : allNames

  pinClient()
  const machine = `${cpus().length} × ${cpus()[0].model}, ${pinned ? 'pinned' : 'not pinned'}`
  const { version } = require('fastify/package.json')
  console.log(`Node ${process.version}, Fastify ${version}, ${machine}; load from ${clientName}`)

  const heats = await compare(names, {
    heats: HEATS,
    seconds: SECONDS_PER_CONTENDER * names.length,
  })
  const results = names.map((name) => summarize(name, heats))
  printLoad(results, median(heats.map((heat) => heat[BARE].cpuPerRequest)))
  printRatios(results, pairs)
  printStartUp(beside ? `${OTHER}, default` : PINO_HTTP)
  console.log('Each logger wrote the expected lines for every request.')

  if (!chart) return
  const bars = results.map(({ name, shares }) => ({ name, share: median(shares) }))
  const realLoggers = bars.filter(({ name }) => name !== MINIMAL)
  writeFileSync(join(__dirname, '../docs/throughput.svg'), drawChart(realLoggers))
}

main()
