'use strict'

// Runs the tests on every pair of Node and Fastify in the README's table. The tests run in a copy of
// the work tree, so its node_modules stay as they are. micromamba fetches each Node from conda-forge.
// Arguments such as `5.12/24` choose single pairs.

const { execFileSync, spawnSync } = require('node:child_process')
const { chmodSync, cpSync, mkdtempSync, rmSync } = require('node:fs')
const { tmpdir } = require('node:os')
const { basename, delimiter, join } = require('node:path')
const { testedVersions } = require('./tested-versions')

const NOT_COPIED = ['.git', 'node_modules', 'dist', 'coverage']

function installNode(version, folder) {
  const prefix = join(folder, `node-${version}`)
  const channel = ['--override-channels', '--channel', 'conda-forge']
  const args = ['create', '--yes', '--quiet', '--prefix', prefix, ...channel, `nodejs=${version}`]
  execFileSync('micromamba', args, { stdio: 'inherit' })
  return join(prefix, 'bin')
}

/** Returns whether the tests pass. */
function testWith({ fastify, node }, folder) {
  const PATH = installNode(node, folder) + delimiter + process.env.PATH
  const options = { cwd: join(folder, 'project'), env: { ...process.env, PATH }, stdio: 'inherit' }
  // `npm ci` builds the plugin, with the types of the Fastify in the lock file.
  const steps = [
    ['ci'],
    ['install', '--no-save', '--ignore-scripts', `fastify@${fastify}`],
    ['run', 'test:unit'],
  ]
  return steps.every((args) => spawnSync('npm', args, options).status === 0)
}

function chosenPairs(names) {
  const all = new Map(testedVersions().map((pair) => [`${pair.fastify}/${pair.node}`, pair]))
  const unknown = names.find((name) => !all.has(name))
  if (unknown) throw new Error(`"${unknown}" is not one of: ${[...all.keys()].join(', ')}`)
  return names.length === 0 ? [...all.values()] : names.map((name) => all.get(name))
}

function main() {
  const pairs = chosenPairs(process.argv.slice(2))
  if (spawnSync('micromamba', ['--version']).error) {
    throw new Error('micromamba is missing. Install it, because it fetches each version of Node.')
  }
  const folder = mkdtempSync(join(tmpdir(), 'apache-log-versions-'))
  // Some tests change to another user, who must still be able to load modules.
  chmodSync(folder, 0o755)
  try {
    const filter = (path) => !NOT_COPIED.includes(basename(path))
    cpSync(join(__dirname, '..'), join(folder, 'project'), { recursive: true, filter })
    const results = pairs.map((pair) => ({ ...pair, passed: testWith(pair, folder) }))
    console.table(results)
    if (!results.every(({ passed }) => passed)) process.exitCode = 1
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

main()
