'use strict'

// The package as a new user gets it. This needs the npm registry, and checks the git commit, not the work tree.

const assert = require('node:assert/strict')
const { spawnSync } = require('node:child_process')
const fs = require('node:fs')
const { join } = require('node:path')
const { pathToFileURL } = require('node:url')
const { test } = require('node:test')
const { blocks, section } = require('../support/examples')
const { temporaryFolder } = require('../support/server')

const root = join(__dirname, '../..')
const tool = (name) => join(root, 'node_modules/.bin', name)

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8' })
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${stdout}${stderr}`)
  return stdout
}

const packed = temporaryFolder()
run(root, 'npm', 'pack', '--pack-destination', packed)
const tarball = join(packed, fs.readdirSync(packed)[0])

test('only what users need is packed', () => {
  const files = run(root, 'tar', '-tzf', tarball).trim().split('\n')
  assert.ok(files.includes('package/dist/index.js'))
  assert.deepEqual(
    files.filter(
      (file) =>
        !/^package\/(dist\/.*\.(js|d\.ts)|docs\/.*|types\/decorators\.d\.ts|package\.json|README\.md|LICENSE)$/.test(
          file,
        ),
    ),
    [],
  )
})

test('publint and attw are clean', () => {
  assert.match(run(root, tool('publint'), '--strict', tarball), /All good/)
  assert.match(run(root, tool('attw'), tarball), /No problems found/)
})

const program = `
  const app = Fastify().register(apacheLog, { logFormat: '%m %U %>s' })
  app.listen({ host: '127.0.0.1', port: 0 }).then((origin) => fetch(origin + '/a')).then(() => app.close())
`

for (const [name, source] of [
  ['the tarball', tarball],
  ['a git URL', `git+${pathToFileURL(root)}`],
]) {
  test(`installed from ${name}, it logs by import, by require and bundled, and its command and types work`, () => {
    const folder = temporaryFolder()
    fs.writeFileSync(join(folder, 'package.json'), '{}')
    run(folder, 'npm', 'install', source, 'fastify@5', '@types/node@20')
    fs.writeFileSync(
      join(folder, 'app.mjs'),
      `import Fastify from 'fastify'\nimport apacheLog from 'fastify-apache-log'\n${program}`,
    )
    fs.writeFileSync(
      join(folder, 'app.cjs'),
      `const Fastify = require('fastify')\nconst apacheLog = require('fastify-apache-log')\n${program}`,
    )
    const bundle = join(temporaryFolder(), 'bundle.cjs')
    run(
      folder,
      tool('esbuild'),
      'app.mjs',
      '--bundle',
      '--minify',
      '--platform=node',
      `--outfile=${bundle}`,
    )
    for (const file of ['app.mjs', 'app.cjs', bundle]) {
      assert.equal(run(folder, process.execPath, file), 'GET /a 404\n')
    }

    fs.writeFileSync(join(folder, 'httpd.conf'), 'CustomLog access.log combined')
    const tree = run(folder, 'npx', '--no', 'fastify-apache-log', 'check', 'httpd.conf')
    assert.match(tree, /access\.log[^]*format combined/)

    for (const file of ['consumer.test.mts', 'consumer.test.cts', 'tsconfig.json']) {
      fs.copyFileSync(join(root, 'types', file), join(folder, file))
    }
    assert.equal(run(folder, tool('tsc')), '')
  })
}

test('the NestJS recipe builds in strict TypeScript and runs, with one Fastify', () => {
  const [folder, recipe] = [temporaryFolder(), section('recipes', 'NestJS')]
  fs.writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  run(
    folder,
    'npm',
    'install',
    '@nestjs/common',
    '@nestjs/core',
    '@nestjs/platform-fastify',
    'reflect-metadata',
    'rxjs',
    '@types/node@20',
  )
  run(
    folder,
    ...blocks(recipe, 'sh')[0]
      .trim()
      .split(' ')
      .map((word) => (word === 'fastify-apache-log' ? tarball : word)),
  )
  assert.equal(run(folder, 'npm', 'ls', 'fastify', '--parseable').trim().split('\n').length, 1)

  const [code] = blocks(recipe, 'ts')
  fs.writeFileSync(join(folder, 'main.ts'), code)
  run(
    folder,
    tool('tsc'),
    ...'--strict --exactOptionalPropertyTypes --experimentalDecorators --emitDecoratorMetadata --skipLibCheck --module nodenext --target es2022 main.ts'.split(
      ' ',
    ),
  )
  assert.equal(
    run(folder, process.execPath, '--throw-deprecation', 'main.js'),
    Array.from(code.matchAll(/^\/\/ logs: (.*\n)/gm), ([, line]) => line).join(''),
  )
})
