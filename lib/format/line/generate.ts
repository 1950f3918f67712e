// Generates the function that builds a line. This is the only file that generates code.

import type { Exchange } from '../../exchange/exchange'
import type { Bytes } from '../../text/bytes'
import type { Directive } from '../directives/types'
import type { LinePiece, Presence, Slot } from './pieces'
import type { Renderer } from './render'

/** How one value in a line is read and written. */
export interface CompiledField {
  /** Whether to read the original request instead of the final one. */
  original: boolean
  read: Directive['read']
  render: Renderer
  /** Fields with the same key have the same value, which is then read only once. */
  key?: string | undefined
}

type LineBuilder = (exchange: Exchange, level?: string) => Bytes

/**
 * The generated code has a separate call site for each field, so the engine can inline each call.
 * A loop over the fields would prevent that.
 *
 * Most fields repeat from line to line, so each field caches its last value and the rendered text.
 *
 * All values are read before any cache is updated. A read may run the app's code, and that code
 * may cause another line to be built with the same function.
 *
 * The user's text enters the code only through `JSON.stringify`.
 */
export function generateLineBuilder(
  line: LinePiece[],
  compileSlot: (slot: Slot) => CompiledField,
): LineBuilder {
  const fields: CompiledField[] = []
  const declarations: string[] = []
  const reads: string[] = []
  const cacheUpdates: string[] = []
  const conditions: string[] = []
  const conditionCode = new Map<Presence, string>()
  const valuesByKey = new Map<string, string>()

  /** Returns the variable that contains the literal text in front of the value, and the value. */
  function addField(slot: Slot, literal: Bytes): string {
    const n = fields.length
    const field = compileSlot(slot)
    const prefix = JSON.stringify(literal)
    fields.push(field)
    declarations.push(`
      const { read: read${n}, render: render${n} } = fields[${n}]
      let last${n}
      let text${n} = ${prefix} + render${n}(undefined)`)
    const { key = `field ${n}` } = field
    reads.push(
      `const value${n} = ${valuesByKey.get(key) ?? `read${n}(exchange, ${field.original}, level)`}`,
    )
    valuesByKey.set(key, `value${n}`)
    cacheUpdates.push(`
      if (value${n} !== last${n}) {
        text${n} = ${prefix} + render${n}(value${n})
        last${n} = value${n}
      }`)
    conditionCode.set(slot, `value${n} !== undefined`)
    return `text${n}`
  }

  /** Conditions are kept in variables, because each comma tests the members before it. */
  function addCondition(presence: Presence): string {
    const known = conditionCode.get(presence)
    if (known !== undefined) return known
    let test = 'false'
    if ('all' in presence) test = presence.all.map(addCondition).join(' && ') || 'true'
    if ('any' in presence) test = presence.any.map(addCondition).join(' || ') || 'false'
    const variable = `present${conditions.length}`
    conditions.push(`const ${variable} = ${test}`)
    conditionCode.set(presence, variable)
    return variable
  }

  /** Returns the expression that joins the pieces. */
  function addPieces(pieces: LinePiece[]): string {
    const terms: string[] = []
    let literal = ''
    for (const piece of pieces) {
      if (typeof piece === 'string') {
        literal += piece
        continue
      }
      if ('onlyIf' in piece) {
        if (literal !== '') terms.push(JSON.stringify(literal))
        // The contents come first, because the condition refers to their slots.
        const contents = addPieces(piece.pieces)
        terms.push(`(${addCondition(piece.onlyIf)} ? ${contents} : '')`)
      } else {
        terms.push(addField(piece, literal))
      }
      literal = ''
    }
    if (literal !== '') terms.push(JSON.stringify(literal))
    return terms.join(' + ')
  }

  const text = addPieces([...line, '\n'])
  const code = `
    ${declarations.join('\n')}
    return function formatLine (exchange, level) {
      ${reads.join('\n')}
      ${cacheUpdates.join('\n')}
      ${conditions.join('\n')}
      return ${text}
    }`
  // eslint-disable-next-line no-new-func
  return new Function('fields', code)(fields) as LineBuilder
}
