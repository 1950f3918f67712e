'use strict'

// The manual's examples that need a heavy package.

const { dirname, join } = require('node:path')
const { test } = require('node:test')
// Not the copy that tRPC brings to this folder.
const ts = require('../../node_modules/typescript')
const { blocks, examples, read, runExample, section } = require('../support/examples')
const { inItsApp } = require('./support/recipe-apps')

for (const { name, code, heavy } of examples) {
  if (heavy) test(name, () => runExample(inItsApp(code)))
}

for (const line of blocks(section('recipes', 'Bun and Deno'), 'sh')[0].trim().split('\n')) {
  test(`the README's example runs by ${line}`, async () => {
    const [runtime, ...flags] = line.split(' ').slice(0, -1)
    // The user agent of `fetch` is the runtime's name.
    const code = blocks(read('README.md'), 'js')[0].replace(
      /port: 0 \}\)/,
      "$&, { headers: { 'user-agent': 'node' } }",
    )
    await runExample(code, {
      command: [join(__dirname, 'node_modules/.bin', runtime), ...flags],
      env: { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' },
    })
  })
}

test('the NestJS recipe logs the error that NestJS answers itself, and no routine record', async () => {
  const compilerOptions = { module: 'es2022', target: 'es2022', experimentalDecorators: true }
  const [code] = blocks(section('recipes', 'NestJS'), 'ts')
  const fastify = dirname(require.resolve('fastify/package.json'))
  await runExample(ts.transpileModule(code, { compilerOptions }).outputText, { fastify })
})
