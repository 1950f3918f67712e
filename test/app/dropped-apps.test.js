'use strict'

// A test suite builds an app, calls `inject()`, and drops the app without closing it.

const assert = require('node:assert/strict')
const { join } = require('node:path')
const { describe, test } = require('node:test')
const { numbered, run } = require('../support/child')
const { readLines, splitLines, temporaryFolder } = require('../support/server')

const env = { ...process.env, NODE_OPTIONS: '--expose-gc' }

/** `dropApp(options, url)` leaves a weak reference in `apps`. `collect(done)` runs the collector. */
const SUITE = `
  const apps = []
  async function dropApp(options, url, server) {
    const app = Fastify(server)
    await app.register(apacheLog, { logFormat: '%U', onError: () => app.log.error('no'), ...options })
    const reached = new Promise((resolve) => app.get('/hangs', () => { resolve() }))
    await Promise.race([app.inject(url), reached])
    apps.push(new WeakRef(app))
  }
  const aliveCount = () => apps.filter((app) => app.deref()).length
  async function collect(isDone) {
    for (let round = 0; round < 30; round++) {
      await new Promise(setImmediate)
      gc()
      await new Promise(setImmediate)
      if (isDone()) return
    }
  }
`

describe('an app that nobody closes', { concurrency: 2 }, () => {
  for (const [name, target] of Object.entries({
    'standard output, which it shares with its logger': '1',
    requestLog: 'apacheLog.requestLog',
    'an object': '{ write: (line) => process.stdout.write(line) }',
  })) {
    test(`is freed, with ${name}`, async (t) => {
      const program = `${SUITE}
        const logger = { level: 'warn', stream: require(${JSON.stringify(require.resolve('pino'))}).destination({ sync: true }) }
        for (let n = 0; n < 20; n++) {
          await dropApp({ customLog: { target: ${target}, format: 'line %U' } }, '/' + n, { logger })
        }
        await collect(() => aliveCount() <= 2)
        console.error(aliveCount())`
      const { stdout, stderr } = await run(t, program, { env }).ended
      assert.deepEqual(stdout.match(/(?<=line )\/\d+/g), numbered(0, 20))
      assert.ok(Number(stderr) <= 2, stderr)
    })
  }

  test('has its file closed', async (t) => {
    const file = join(temporaryFolder(), 'access.log')
    const program = `${SUITE}
      const nextDescriptor = () => { const fs = require('fs'); const fd = fs.openSync(__filename); fs.closeSync(fd); return fd }
      const first = nextDescriptor()
      for (let n = 0; n < 20; n++) await dropApp({ transferLog: ${JSON.stringify(file)} }, '/' + n)
      await collect(() => nextDescriptor() <= first + 5)
      console.error(nextDescriptor() - first)`
    const { stderr } = await run(t, program, { env }).ended
    assert.deepEqual(readLines(file), numbered(0, 20))
    assert.ok(Number(stderr) <= 5, stderr)
  })

  test('stays while it has a buffered line or a request, and writes both at exit', async (t) => {
    const program = `${SUITE}
      await dropApp({ bufferedLogs: { flushInterval: 1e6 } }, '/buffered')
      await dropApp({}, '/hangs')
      await collect(() => false)
      process.exit()`
    const { stdout } = await run(t, program, { env }).ended
    assert.deepEqual(splitLines(stdout).sort(), ['/buffered', '/hangs'])
  })
})
