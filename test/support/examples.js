'use strict'

// The manual's examples. Each `js` block must print its "logs:" lines, where `…` is any text.
//
// A block shows only the lines that matter. An HTML comment that starts with "test:", on the line
// before or after the block, adds code that the reader does not see. `complete()` adds the rest.

const assert = require('node:assert/strict')
const { execFile } = require('node:child_process')
const fs = require('node:fs')
const { dirname, join } = require('node:path')
const { promisify } = require('node:util')
const { splitLines, temporaryFolder } = require('./server')

const root = join(__dirname, '../..')
const HEAVY = Object.keys(require('../interop/package.json').devDependencies)

const HIDDEN = '<!-- test:((?:(?!-->).)*)-->'
const FENCED = '^```(\\w*)\\n(.*?)^```'
const BLOCK = new RegExp(`(?:${HIDDEN}\\n)?${FENCED}(?:\\n${HIDDEN})?`, 'gms')

const IMPORTS = `
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import apacheLog from 'fastify-apache-log'`

/** Hidden code calls `send()` once, with the arguments for `inject()`. */
const SEND = `
async function send(...requests) {
  app.get('/', async () => 'Hello')
  app.get('/broken', async () => { throw new Error('db is down') })
  for (const request of requests) await app.inject(request)
}`

const pages = [
  'README.md',
  ...fs
    .readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const read = (page) => fs.readFileSync(join(root, page), 'utf8')
const section = (page, heading) =>
  read(`docs/${page}.md`)
    .split(/^## /m)
    .find((text) => text.startsWith(`${heading}\n`))

/** Returns the code of each block, together with the hidden code around it. */
const blocks = (text, language) =>
  Array.from(text.matchAll(BLOCK))
    .filter(([, , name]) => name === language)
    .map(([, before = '', , code, after = '']) => `${before && `${before}\n`}${code}${after}`)

/** `heavy`: it needs a package of test/interop. */
const examples = pages.flatMap((page) =>
  blocks(read(page), 'js').map((code, index) => ({
    name: `${page}, example ${index + 1}`,
    code,
    heavy: HEAVY.some((name) => new RegExp(`'${name}['/]`).test(code)),
  })),
)

/** A folder with these files, in which the plugin and the packages that the tests have can be imported. */
function project(files, { fastify } = {}) {
  const cwd = temporaryFolder()
  const packages = [
    ['fastify-apache-log', root],
    ...['fastify', 'pino', '@types'].map((name) => [name, join(root, 'node_modules', name)]),
    ...HEAVY.map((name) => [name, join(root, 'test/interop/node_modules', name)]),
  ]
  for (const [name, path] of packages) {
    fs.mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true })
    fs.symlinkSync(path, join(cwd, 'node_modules', name))
  }
  if (fastify !== undefined) useFastify(cwd, fastify)
  fs.writeFileSync(
    join(cwd, 'package.json'),
    JSON.stringify({ dependencies: Object.fromEntries(packages.map(([name]) => [name, '*'])) }),
  )
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(cwd, name), text)
  return cwd
}

/** Through a link, the plugin would find this repository's Fastify, so it is copied. */
function useFastify(cwd, fastify) {
  const installed = (...path) => join(cwd, 'node_modules', ...path)
  for (const name of ['fastify', 'fastify-apache-log']) fs.unlinkSync(installed(name))
  fs.symlinkSync(fastify, installed('fastify'))
  for (const name of ['package.json', 'dist']) {
    fs.cpSync(join(root, name), installed('fastify-apache-log', name), { recursive: true })
  }
  for (const name of ['fastify-plugin', 'sonic-boom']) {
    fs.symlinkSync(join(root, 'node_modules', name), installed(name))
  }
}

const timeless = (line) =>
  line
    .replace(/\[\d\d\/\w{3}\/\d{4}(:\d\d){3} [+-]\d{4}\]/, '[time]')
    .replace(/\d+(\.\d+)? ms/, 'duration')

/** Turns a fragment into a program. Code that imports the plugin is a program already. */
function complete(code) {
  if (code.includes('import apacheLog')) return code
  const app = code.includes('const app =') ? '' : 'const app = Fastify()'
  return [IMPORTS, SEND, app, code, 'await app.ready()', 'await app.close()'].join('\n')
}

function matches(line, expected) {
  const parts = expected.split('…').map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
  return new RegExp(`^${parts.join('.*')}$`).test(line)
}

function assertPrints(stdout, code) {
  const expected = Array.from(code.matchAll(/^\/\/ logs: (.*)/gm), ([, line]) => timeless(line))
  // A line that matches is replaced with its pattern, so that a failure shows only the others.
  const printed = splitLines(stdout)
    .map(timeless)
    .map((line, index) => (matches(line, expected[index] ?? '') ? expected[index] : line))
  assert.deepEqual(printed, expected)
}

/** A deprecation ends the program, or shows on its standard error. Gives the folder that it ran in. */
async function runExample(
  code,
  {
    command = [process.execPath, '--throw-deprecation', '--pending-deprecation'],
    env,
    fastify,
  } = {},
) {
  const cwd = project({ 'app.mjs': complete(code) }, { fastify })
  const { stdout, stderr } = await promisify(execFile)(
    command[0],
    [...command.slice(1), 'app.mjs'],
    { cwd, env: { ...process.env, ...env } },
  )
  assertPrints(stdout, code)
  assert.equal(stderr, '')
  return cwd
}

module.exports = { blocks, examples, pages, project, read, root, runExample, section }
