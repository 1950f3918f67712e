'use strict'

const assert = require('node:assert/strict')
const { spawnSync } = require('node:child_process')
const { test } = require('node:test')
const { project } = require('../support/examples')

const SUITE = `
  const Fastify = require('fastify')
  const apacheLog = require('fastify-apache-log')

  // A suite often keeps its app and its responses in variables.
  const kept = (globalThis.kept = [])
  test('logs', async () => {
    const lines = []
    const app = Fastify({ logger: { level: 'warn' } })
    const customLog = [
      { target: { write: (line) => lines.push(line) }, format: '%U', filter: () => true },
      { target: apacheLog.requestLog },
    ]
    await app.register(apacheLog, { customLog })
    kept.push(app, await app.get('/', async () => 'ok').inject('/'))
    await app.close()
    expect(lines).toEqual(['/\\n'])
  })
`

test("Jest's --detectOpenHandles finds no handle of the plugin", () => {
  const cwd = project({ 'app.test.js': SUITE })
  const args = [require.resolve('jest/bin/jest'), '--detectOpenHandles', '--transform={}']
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
  assert.equal(status, 0, stderr)
  assert.doesNotMatch(stdout + stderr, /open handle|APACHE_LOG/)
})
