'use strict'

// Setups that would lose lines in silence get a warning, and its advice leads to lines.

const assert = require('node:assert/strict')
const { spawnSync } = require('node:child_process')
const { join } = require('node:path')
const { test } = require('node:test')
const apacheLog = require('../..')
const { logsOf, tree } = require('../support/config')
const { serve, temporaryFolder } = require('../support/server')

const block = (address) => `<VirtualHost ${address}>\nCustomLog site.log %U\n</VirtualHost>\n`

test('a <VirtualHost> for another address and port gets both warnings, and their advice works', async (t) => {
  const config = block('192.0.2.10:80')
  const both = await logsOf(t, { config })
  assert.match(both.errors.join(), /address 192\.0\.2\.10.*port 80.*Write \*.*virtualHostPort: 80/)
  const { errors } = await logsOf(t, { config, virtualHostPort: 80 })
  assert.match(errors.join(), /address 192\.0\.2\.10.*Write \* in place of the address\.$/)
  assert.deepEqual(await logsOf(t, { config: block('*:80'), virtualHostPort: 80 }), {
    site: ['/a'],
  })
})

test('the advised port is that of a block with the right address', async (t) => {
  const { errors } = await logsOf(t, { config: block('192.0.2.10:443') + block('127.0.0.1:80') })
  assert.match(errors.join(), /Set virtualHostPort: 80 /)
})

test('an address on which the app listens gets no warning', async (t) => {
  for (const [address, host] of [
    ['127.0.0.1', '::'],
    ['[::ffff:127.0.0.1]', '127.0.0.1'],
  ]) {
    const logs = await logsOf(t, { config: block(`${address}:*`) }, { listen: { host, port: 0 } })
    assert.deepEqual(logs, { site: ['/a'] })
  }
})

test('check --strict fails for an address that the machine does not have', () => {
  const cwd = tree({
    'a.json': JSON.stringify({ config: block('192.0.2.10:80'), virtualHostPort: 80 }),
  })
  const args = [require.resolve('../../dist/cli.js'), 'check', 'a.json', '--strict']
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
  assert.deepEqual([status, /address 192\.0\.2\.10/.test(stderr)], [1, true])
})

test('on a Unix socket, trustProxy gets a warning exactly if the client stays unknown', async (t) => {
  const remoteIp = { header: 'X-Forwarded-For', trustedProxies: ['unix'] }
  for (const [trustProxy, options, line] of [
    [['127.0.0.1'], {}, '-'],
    [(address) => address === '127.0.0.1', {}, '-'],
    [true, {}, '203.0.113.9'],
    [['127.0.0.1'], { remoteIp }, '203.0.113.9'],
  ]) {
    const listen = { path: join(temporaryFolder(), 'app.sock') }
    const server = await serve(t, { format: '%a', fastify: { trustProxy }, options, listen })
    await server.get('/', 'X-Forwarded-For: 203.0.113.9')
    assert.deepEqual(await server.lines(), [line])
    assert.match(
      server.errors.items.join('\n'),
      line === '-' ? /^.*trustProxy.*Unix socket.*$/ : /^$/,
    )
  }
})

test('env gets a warning if only process.env has that name', async (t) => {
  process.env.ACCESS_LOG = '1'
  t.after(() => delete process.env.ACCESS_LOG)
  const warningsFor = async (env, options) =>
    (await serve(t, { env, options })).errors.items.join('\n')
  assert.match(
    await warningsFor('ACCESS_LOG'),
    /^.*customLog\.env.*process\.env\.ACCESS_LOG !== undefined.*$/,
  )
  assert.match(await warningsFor('!ACCESS_LOG'), /process\.env\.ACCESS_LOG === undefined/)
  const config = 'CustomLog /dev/null common env=ACCESS_LOG'
  assert.match(await warningsFor(undefined, { config }), /PassEnv ACCESS_LOG/)

  assert.equal(await warningsFor('audit'), '')
  const setEnvIf = { attribute: 'Host', pattern: '.', set: 'access_log' }
  for (const options of [
    { setEnvIf },
    { config: 'PassEnv ACCESS_LOG' },
    { config: '<Location /a>\nSetEnv ACCESS_LOG 1\n</Location>' },
  ]) {
    assert.equal(await warningsFor('ACCESS_LOG', options), '')
  }
})

test('a rule in an inner context counts for env only if that context has the log', async (t) => {
  process.env.ACCESS_LOG = '1'
  t.after(() => delete process.env.ACCESS_LOG)
  const setEnvIf = { attribute: 'Host', pattern: '.', set: 'ACCESS_LOG' }
  for (const [options, warnings] of [
    [{ setEnvIf }, 0],
    [{ setEnvIf, customLog: [] }, 1],
  ]) {
    const { errors } = await serve(t, { env: 'ACCESS_LOG' }, (app) =>
      app.register(async (inner) => inner.register(apacheLog, options).get('/inner', () => 'ok')),
    )
    assert.equal(errors.items.length, warnings)
  }
})
