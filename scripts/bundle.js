'use strict'

// Bundles lib/ into a few files, because loading one file per module would be the slowest part of a
// cold start. Each module goes into exactly one bundle: the first in BUNDLES that imports it. A later
// bundle takes the module's exports from there, so that no code is shipped or run twice.

const { readFileSync } = require('node:fs')
const { dirname, join, relative, resolve, sep } = require('node:path')
const esbuild = require('esbuild')

const root = join(__dirname, '..')

/** Each bundle's file in dist/, and its entry module. lib/ loads the parts with a lazy `require`. */
const BUNDLES = {
  'index.js': 'index',
  'parts/redaction.js': 'redact/search',
  'parts/rules.js': 'condition/rule-language',
  'parts/config.js': 'httpd/reader',
  'parts/blocks.js': 'hosts/blocks',
  'parts/programs.js': 'destination/bytes/program/program-sink',
  'parts/rotation.js': 'destination/bytes/file/rotating-target',
  'parts/functions.js': 'format/values/functions',
  'parts/records.js': 'format/record/compile-record',
  'cli.js': 'cli/main',
}

const PARTS = Object.keys(BUNDLES).filter((file) => file.startsWith('parts/'))

/** Under this key, a bundle has a function that returns the modules that it shares. */
const SHARED = "Symbol.for('fastify-apache-log.modules')"
/** Under this key, the plugin has `loadBundle`, for the command. */
const LOAD = "Symbol.for('fastify-apache-log.load')"

// Bundles find each other through `loadBundle(file)`, which index.js defines and passes to each part.
// If a part required index.js, it would get a second copy after a test runner has reset its cache.
const INDEX_FOOTER = `
const parts$ = { ${PARTS.map((file) => `'${file}': () => require('./${file}')`).join(', ')} }
const bundles$ = { 'index.js': module.exports }
function loadBundle(file) { return (bundles$[file] ??= parts$[file]()(loadBundle)) }
Object.defineProperty(module.exports, ${LOAD}, { value: loadBundle })`

function wrapperOf(file) {
  if (file === 'index.js') return { footer: { js: INDEX_FOOTER } }
  if (file === 'cli.js') {
    return { banner: { js: `'use strict'\nconst loadBundle = require('./index.js')[${LOAD}]` } }
  }
  // The parentheses tell V8 to compile the function at once, so that it is not parsed twice.
  return {
    banner: { js: "module.exports = (function (loadBundle) {\n'use strict'\nconst module = {};" },
    footer: { js: 'return module.exports\n})' },
  }
}

const moduleName = (file) =>
  relative(join(root, 'lib'), file).replaceAll(sep, '/').replace(/\.ts$/, '')
const bundleOfEntry = (name) => Object.keys(BUNDLES).find((file) => BUNDLES[file] === name)
const pathBetween = (from, to) =>
  relative(dirname(from), to)
    .replaceAll(sep, '/')
    .replace(/^(?!\.)/, './')

/** The separate modules, which tsc has written, tell what each one exports. */
const exportsOf = (name) => Object.keys(require(join(root, 'dist', name)))

/** Code that takes a module's exports from the bundle that has the module. */
function importCode(name, owner) {
  return `export const { ${exportsOf(name).join(', ')} } = loadBundle('${owner}')[${SHARED}]()['${name}']`
}

/** Code for the end of a bundle's entry module, which offers these modules to later bundles. */
function sharingCode(entry, names) {
  const aliasesOf = (name, index) => exportsOf(name).map((key) => [key, `${key}$${index}`])
  const imports = names.map((name, index) => {
    const list = aliasesOf(name, index).map(([key, alias]) => `${key} as ${alias}`)
    return `import { ${list.join(', ')} } from '${pathBetween(entry, name)}'`
  })
  const modules = names.map((name, index) => {
    const list = aliasesOf(name, index).map(([key, alias]) => `${key}: ${alias}`)
    return `'${name}': { ${list.join(', ')} }`
  })
  const value = `() => ({ ${modules.join(', ')} })`
  return `\n${imports.join('\n')}\nObject.defineProperty(module.exports, ${SHARED}, { value: ${value} })`
}

/**
 * `owners` has the bundle of each module that has one so far, and `shared` the modules that another
 * bundle imports. Both are filled in here.
 */
function linkPlugin(file, { owners, shared, sources }) {
  function resolveImport({ path, resolveDir, kind }) {
    const name = moduleName(resolve(resolveDir, path))
    if (kind === 'require-call') return { path: bundleOfEntry(name), namespace: 'part' }
    if (!owners.has(name)) owners.set(name, file)
    if (owners.get(name) === file) return undefined
    shared.add(name)
    return { path: name, namespace: 'shared' }
  }

  function loadModule({ path }) {
    const name = moduleName(path)
    let contents = sources[name] ?? readFileSync(path, 'utf8')
    const offered = [...shared].filter((each) => owners.get(each) === file).sort()
    if (name === BUNDLES[file] && offered.length > 0) contents += sharingCode(name, offered)
    return { contents, loader: 'ts' }
  }

  return {
    name: 'link',
    setup(build) {
      build.onResolve({ filter: /^\./, namespace: 'file' }, resolveImport)
      build.onLoad({ filter: /\.ts$/, namespace: 'file' }, loadModule)
      build.onLoad({ filter: /./, namespace: 'shared' }, ({ path: name }) => {
        return { contents: importCode(name, owners.get(name)) }
      })
      build.onLoad({ filter: /./, namespace: 'part' }, ({ path: part }) => {
        return { contents: `module.exports = loadBundle('${part}')` }
      })
    },
  }
}

/** `sources` replaces the code of some modules, by name. */
async function bundle({ sources, sourcemap }) {
  const state = { owners: new Map(), shared: new Set(), sources }
  // The first round only finds out which modules each bundle must share.
  for (const write of [false, true]) {
    for (const [file, entry] of Object.entries(BUNDLES)) {
      await esbuild.build({
        absWorkingDir: root,
        entryPoints: [join(root, 'lib', `${entry}.ts`)],
        outfile: join(root, 'dist', file),
        bundle: true,
        packages: 'external',
        platform: 'node',
        target: 'node20',
        sourcemap,
        write,
        ...wrapperOf(file),
        logOverride: { 'commonjs-variable-in-esm': 'silent' },
        plugins: [linkPlugin(file, state)],
      })
    }
  }
}

module.exports = { bundle }
