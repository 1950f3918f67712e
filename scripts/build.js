'use strict'

// Compiles lib/ to dist/, then copies each option's description from the schema into the
// declaration file, so that editors show it and it is written only once.

const { execFileSync } = require('node:child_process')
const { readFileSync, rmSync, writeFileSync } = require('node:fs')
const { join } = require('node:path')

const root = join(__dirname, '..')
rmSync(join(root, 'dist'), { recursive: true, force: true })
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc')], { cwd: root, stdio: 'inherit' })

function * properties (schema) {
  for (const entry of Object.entries(schema.properties ?? {})) {
    yield entry
    yield * properties(entry[1])
  }
  for (const inner of [...schema.anyOf ?? [], schema.items ?? []].flat()) yield * properties(inner)
}

const described = new Map(properties(require('../dist/options/schema').optionsSchema))
const file = join(root, 'dist/options/schema.d.ts')
writeFileSync(file, readFileSync(file, 'utf8').replace(/^( +)(\w+): /gm, (line, indent, name) => {
  const { description, deprecated, examples = [] } = described.get(name) ?? {}
  if (!description) return line
  const tags = [...examples.map((example) => `@example ${JSON.stringify(example)}`), ...deprecated ? ['@deprecated'] : []]
  return `${indent}/**\n${[description, ...tags].map((text) => `${indent} * ${text}\n`).join('')}${indent} */\n${line}`
}))
