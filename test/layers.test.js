'use strict'

const assert = require('node:assert/strict')
const { writeFileSync } = require('node:fs')
const { dirname, join, relative } = require('node:path')
const { test } = require('node:test')
const { ESLint } = require('eslint')
const { temporaryFolder } = require('./support/server')

const eslint = new ESLint({ cwd: join(__dirname, '..') })

/** Lints `code` as the contents of lib/exchange/url.ts, and returns the messages. */
async function complaints(code) {
  const [{ messages }] = await eslint.lintText(`${code}\n`, { filePath: 'lib/exchange/url.ts' })
  return messages.map(({ message }) => message).join('\n')
}

const importForms = {
  'a re-export of a type': (path) => `export type { A } from '${path}'`,
  'an import type': (path) => `export type A = typeof import('${path}')`,
  'a lazy require': (path) => `export const load = (): unknown => require('${path}')`,
  'a dynamic import': (path) => `export const load = (): unknown => import('${path}.js')`,
}

for (const [name, importOf] of Object.entries(importForms)) {
  test(`the linter checks the layers and finds cycles for ${name}`, async () => {
    assert.match(await complaints(importOf('../format/parse')), /may not import format\/parse:/)
    assert.match(
      await complaints(importOf('./exchange')),
      /exchange\/url → exchange\/exchange → exchange\/url/,
    )
    assert.equal(await complaints(importOf('../text/bytes')), '')
  })
}

test('the linter finds a cycle that a lazy require in another file closes', async () => {
  const folder = temporaryFolder()
  const url = join(__dirname, '../lib/exchange/url')
  writeFileSync(join(folder, 'lazy.ts'), `const load = () => require('${relative(folder, url)}')`)
  const lazy = relative(dirname(url), join(folder, 'lazy'))
  assert.match(
    await complaints(`export type { A } from '${lazy}'`),
    /Import cycle: .*lazy → exchange/,
  )
})

test('the linter ignores a lazy require of a package', async () => {
  assert.equal(await complaints("export const load = (): unknown => require('node:zlib')"), '')
})
