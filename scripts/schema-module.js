'use strict'

// Writes the options schema as data. The bundle contains this code in place of
// lib/options/schema.ts, so that users do not load TypeBox's hundreds of files at start-up. The
// data is JSON text, which Node reads several times faster than the same object literals.

/** Runs in the bundle. A link puts one object into another, and TypeBox's marks are symbols. */
function readSchema(json) {
  const { objects, links, symbols } = JSON.parse(json)
  for (const link of links) objects[link[0]][link[1]] = objects[link[2]]
  for (const mark of symbols) objects[mark[0]][Symbol.for(mark[1])] = mark[2]
  return objects[0]
}

/** Returns the source code of a module that exports an equal schema as `optionsSchema`. */
function schemaModule(schema) {
  const data = { objects: [], links: [], symbols: [] }
  // An object that is used twice is written only once.
  const indexes = new Map()

  function add(object) {
    if (indexes.has(object)) return indexes.get(object)
    const copy = Array.isArray(object) ? [] : {}
    const index = data.objects.push(copy) - 1
    indexes.set(object, index)
    for (const [key, value] of Object.entries(object)) {
      const isObject = typeof value === 'object'
      // The placeholder keeps the order of the keys.
      copy[key] = isObject ? 0 : value
      if (isObject) data.links.push([index, key, add(value)])
    }
    for (const symbol of Object.getOwnPropertySymbols(object)) {
      data.symbols.push([index, symbol.description, object[symbol]])
    }
    return index
  }

  add(schema)
  return `${readSchema}\nexport const optionsSchema = readSchema(${JSON.stringify(JSON.stringify(data))})\n`
}

module.exports = { schemaModule }
