'use strict'

// Compiles lib/ to dist/. Users get the bundles and the public type declarations. Tests of single
// parts use the separate modules and dist/unbundled.js. With --source-maps, the bundles point to
// source maps, which the coverage report needs and the package does not contain. With --no-check,
// the types are not checked, which saves time.

const { execFileSync } = require('node:child_process')
const { copyFileSync, readdirSync, readFileSync, rmSync } = require('node:fs')
const { dirname, join, resolve } = require('node:path')
const { bundle } = require('./bundle')
const { describeOptions } = require('./describe-options')
const { schemaModule } = require('./schema-module')

const root = join(__dirname, '..')
const dist = (name) => join(root, 'dist', name)

const RELATIVE_IMPORT = /(?:from |import\(?\s*)['"](\.[^'"]+)['"]/g

function compileModules() {
  rmSync(dist(''), { recursive: true, force: true })
  const tsc = require.resolve('typescript/bin/tsc')
  const flags = process.argv.includes('--no-check') ? ['--noCheck'] : []
  execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' })
}

/** Keeps only the declaration files that dist/index.d.ts leads to. */
function removePrivateDeclarations() {
  const reached = new Set([dist('index.d.ts')])
  // This loop also visits the files that it adds to the set.
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
      reached.add(`${resolve(dirname(file), path)}.d.ts`)
    }
  }
  for (const file of readdirSync(dist(''), { recursive: true }).map(dist)) {
    if (file.endsWith('.d.ts') && !reached.has(file)) rmSync(file)
  }
}

compileModules()
// The bundle overwrites dist/index.js.
copyFileSync(dist('index.js'), dist('unbundled.js'))
const { optionsSchema } = require(dist('options/schema.js'))
describeOptions(optionsSchema, dist('options/schema.d.ts'))
removePrivateDeclarations()
bundle({
  sources: { 'options/schema': schemaModule(optionsSchema) },
  sourcemap: process.argv.includes('--source-maps'),
})
