'use strict'

const assert = require('node:assert/strict')
const { execFileSync } = require('node:child_process')
const fs = require('node:fs')
const { join } = require('node:path')
const { test } = require('node:test')
const { numbered } = require('../support/child')
const { readLines, serve, temporaryFolder } = require('../support/server')
const { need } = require('../support/tools')

for (const mode of ['create', 'copytruncate']) {
  test(`logrotate works in ${mode} mode, with no postrotate`, async (t) => {
    const [logrotate, folder] = [need('logrotate', 'logrotate'), temporaryFolder()]
    const target = join(folder, 'access.log')
    fs.writeFileSync(join(folder, 'conf'), `${target} {\nrotate 2\n${mode}\n}\n`, { mode: 0o644 })
    const server = await serve(t, { target, format: '%U' })
    let sent = 0
    const hit = () => server.get(`/${sent++}`)
    await hit()
    execFileSync(logrotate, ['--force', '--state', join(folder, 'state'), join(folder, 'conf')])
    for (const limit = performance.now() + 1000; performance.now() < limit;) await hit()
    await hit()
    await server.app.close()
    assert.deepEqual([...readLines(`${target}.1`), ...readLines(target)], numbered(0, sent))
    assert.equal(readLines(target).at(-1), `/${sent - 1}`)
  })
}

test('rotatelogs gets every line', async (t) => {
  const [rotatelogs, folder] = [need('rotatelogs', 'apache2-utils'), temporaryFolder()]
  const server = await serve(t, { target: `|${rotatelogs} -n 100 ${folder}/log 1K`, format: '%U' })
  for (const url of numbered(0, 1000)) await server.get(url)
  await server.app.close()
  const files = fs.readdirSync(folder).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
  assert.ok(files.length > 1)
  assert.deepEqual(files.flatMap((name) => readLines(folder, name)), numbered(0, 1000))
})
