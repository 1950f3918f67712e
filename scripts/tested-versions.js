'use strict'

// Reads the README's table of tested versions. As a program, it prints the pairs as JSON, which is
// the matrix of the GitHub Actions workflow.

const { readFileSync } = require('node:fs')
const { join } = require('node:path')

const SECTION = /^## Tested versions\n([^]*?)^## /m
const ROW = /^\| (\d[\d.]*) \| (.*) \|$/gm

/** Returns one `{ fastify, node }` for each pair in the table. */
function testedVersions() {
  const [, section] = SECTION.exec(readFileSync(join(__dirname, '../README.md'), 'utf8'))
  return [...section.matchAll(ROW)].flatMap(([, fastify, nodes]) =>
    nodes.match(/\d[\d.]*/g).map((node) => ({ fastify, node })),
  )
}

if (require.main === module) console.log(JSON.stringify(testedVersions()))

module.exports = { testedVersions }
