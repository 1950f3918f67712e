// Splits a format string into literal text and slots, and chooses how each slot is written.

import { errorAt, type Located } from '../../errors/errors'
import { toBytes } from '../../text/bytes'
import { parseFormat, type FormatPart, type Placeholder } from '../parse'
import type { LinePiece } from './pieces'
import type { RendererName } from './render'

export type EscapeStyle = 'apache' | 'json' | 'logfmt'

/** The parts directly before and after a placeholder. */
type Neighbors = [before: FormatPart | undefined, after: FormatPart | undefined]

const ESCAPE_OR_QUOTE = /\\.|"/gs
const ENDS_BEFORE_JSON_VALUE = /[:,[]$/
const STARTS_AFTER_JSON_VALUE = /^[,}\]]/

export function layOutString(source: Located, escape: EscapeStyle): LinePiece[] {
  const parts = parseFormat(source)
  const unquoted = findUnquotedPlaceholders(parts)
  const isJsonObject = source.value.trimStart().startsWith('{')

  function rendererFor(placeholder: Placeholder): RendererName | undefined {
    if (escape === 'apache') return undefined
    const neighbors = unquoted.get(placeholder)
    if (neighbors === undefined) return 'inJsonString'
    // Writing `-` for a missing value, as for `%B` in `{"size":%B}`, would not be valid JSON.
    if (escape === 'json') {
      return isJsonObject && isWholeJsonValue(neighbors) ? 'jsonNumber' : 'inJsonString'
    }
    if (isWholeLogfmtValue(neighbors)) return 'logfmt'
    const problem = 'this directive is not a whole logfmt value, so it cannot be quoted safely'
    const fix = 'Write key=%U, or put the whole value in quotes: key="%U%q".'
    throw errorAt('FORMAT', source, placeholder.index, problem, fix)
  }

  return parts.map((part): LinePiece => {
    if (typeof part === 'string') return toBytes(part)
    if (part.optional) {
      const problem = '? leaves out a field of a JSON format, but this format is a string'
      throw errorAt('FORMAT', source, part.index, problem, 'Remove the question mark.')
    }
    return { placeholder: part, source, rendererName: rendererFor(part) }
  })
}

/** Finds the placeholders that are not between double quotes. */
function findUnquotedPlaceholders(parts: FormatPart[]): Map<Placeholder, Neighbors> {
  const unquoted = new Map<Placeholder, Neighbors>()
  let inString = false
  for (const [index, part] of parts.entries()) {
    if (typeof part === 'string') {
      for (const [token] of part.matchAll(ESCAPE_OR_QUOTE)) {
        if (token === '"') inString = !inString
      }
    } else if (!inString) {
      unquoted.set(part, [parts[index - 1], parts[index + 1]])
    }
  }
  return unquoted
}

function isWholeJsonValue([before, after]: Neighbors): boolean {
  if (typeof before !== 'string' || typeof after !== 'string') return false
  return (
    ENDS_BEFORE_JSON_VALUE.test(before.trimEnd()) && STARTS_AFTER_JSON_VALUE.test(after.trimStart())
  )
}

function isWholeLogfmtValue([before, after = ' ']: Neighbors): boolean {
  if (typeof before !== 'string' || typeof after !== 'string') return false
  return before.endsWith('=') && after.startsWith(' ')
}
