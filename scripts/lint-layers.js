'use strict'

// An ESLint rule that keeps lib/ in layers: each folder imports only from the folders that it is
// allowed to use, and imports never form a cycle. A lazy `require()` or `import()` counts too.

const { existsSync, readFileSync } = require('node:fs')
const { dirname, join, relative, resolve, sep } = require('node:path')

const LIB = join(__dirname, '../lib')

/** Any folder may import these. */
const LEAVES = ['address/', 'errors/', 'text/', 'runtime/']
/** For each folder, the prefixes of the modules that it may import besides its own. */
const MAY_IMPORT = {
  cli: ['app/start-up', 'options/', 'hosts/', 'destination/registry'],
  app: [''],
  options: ['hosts/declaration', 'format/', 'condition/'],
  httpd: ['hosts/declaration', 'exchange/host', 'exchange/needs', 'format/', 'condition/'],
  hosts: ['exchange/', 'condition/', 'format/', 'redact/index', 'destination/'],
  capture: ['exchange/'],
  exchange: [],
  condition: ['exchange/'],
  format: ['exchange/', 'redact/index'],
  redact: ['exchange/'],
  destination: ['format/strftime'],
}

/** The relative path in `from './x'`, `import './x'`, `import('./x')` or `require('./x')`. */
const RELATIVE_IMPORT = /\b(?:from |import |(?:import|require)\(\s*)'(\.[^']+)'/g

/** Returns a name such as `exchange/url`. */
function moduleName(file) {
  return relative(LIB, file).replaceAll(sep, '/').replace(/\.ts$/, '')
}

function resolveImport(importer, specifier) {
  // A dynamic import names the compiled file.
  const withoutExtension = specifier.replace(/\.js$/, '')
  return `${resolve(dirname(importer), withoutExtension)}.ts`
}

function isAllowed(importer, imported) {
  if (importer === 'index') return true
  const [folder] = importer.split('/')
  const prefixes = ['../types/', ...LEAVES, `${folder}/`, ...(MAY_IMPORT[folder] ?? [])]
  return prefixes.some((prefix) => imported.startsWith(prefix))
}

/** Returns the files on a path of imports from `file` to `goal`, or undefined if none exists. */
function findImportPath(file, goal, visited = new Set()) {
  if (file === goal) return [file]
  if (visited.has(file) || !existsSync(file)) return undefined
  visited.add(file)
  for (const [, specifier] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
    const rest = findImportPath(resolveImport(file, specifier), goal, visited)
    if (rest) return [file, ...rest]
  }
  return undefined
}

module.exports = {
  create(context) {
    const { filename } = context

    function check(node, specifier) {
      const isRelative = typeof specifier === 'string' && specifier.startsWith('.')
      if (!isRelative) return
      const importedFile = resolveImport(filename, specifier)
      const importer = moduleName(filename)
      const imported = moduleName(importedFile)
      if (!isAllowed(importer, imported)) {
        const message = `${importer} may not import ${imported}: see docs/architecture.md.`
        context.report({ node, message })
      }
      const pathBack = findImportPath(importedFile, filename)
      if (pathBack) {
        const cycle = [importer, ...pathBack.map(moduleName)]
        context.report({ node, message: `Import cycle: ${cycle.join(' → ')}.` })
      }
    }

    const checkSource = (node) => check(node, node.source?.value)
    return {
      ImportDeclaration: checkSource,
      ImportExpression: checkSource,
      ExportNamedDeclaration: checkSource,
      ExportAllDeclaration: checkSource,
      TSImportType: (node) => check(node, (node.source ?? node.argument.literal).value),
      'CallExpression[callee.name="require"]': (node) => check(node, node.arguments[0]?.value),
    }
  },
}
