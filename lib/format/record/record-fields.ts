// Compiles the fields of a JSON format into functions that return plain data and not JSON text.
// The rules are those of line/json-layout.ts: a record has the values that a parsed line would have.

import type { Located } from '../../errors/errors'
import { USER_FUNCTION_NEEDS } from '../../exchange/entry'
import type { Exchange } from '../../exchange/exchange'
import type { RequestFunction } from '../../exchange/user-function'
import { isAscii, toTextLeniently } from '../../text/bytes'
import type { Compilation } from '../compilation'
import { functionField } from '../values/functions'
import { ensureBytes, escapeJson } from '../values/escape'
import { PLAIN_DATA } from '../values/json-output'
import type { JsonField, JsonFormat } from '../types'
import { parseFormat, type Placeholder } from '../parse'

/** Returns undefined if the field is left out. */
export type FieldReader<T = unknown> = (exchange: Exchange, level?: string) => T | undefined

export interface FieldPosition {
  where: string
  /** The keys that lead to the field, from the outside in. */
  keys: readonly string[]
}

export function memberPosition({ where, keys }: FieldPosition, key: string): FieldPosition {
  return { where: `${where}.${key}`, keys: [...keys, key] }
}

export function definedFields(format: JsonFormat): Array<[string, JsonField]> {
  return Object.entries(format).filter(([, field]) => field !== undefined)
}

export function compileField(
  field: JsonField,
  position: FieldPosition,
  compilation: Compilation,
): FieldReader {
  const { where, keys } = position
  const missing = compilation.omitNull ? undefined : null
  if (typeof field === 'string') return compileText({ value: field, where }, compilation)
  if (typeof field === 'function') {
    compilation.addNeeds(USER_FUNCTION_NEEDS)
    const slot = { call: { value: field as RequestFunction, where }, keys }
    const read = functionField(slot, PLAIN_DATA, compilation.redaction, compilation)
    return (exchange) => read(exchange) ?? missing
  }
  if (typeof field !== 'object' || field === null) return () => field ?? missing
  if (Array.isArray(field)) return compileList(field, position, compilation)
  return compileObject(field as JsonFormat, position, compilation)
}

/** The object is left out if all its members are. */
export function compileObject(
  format: JsonFormat,
  position: FieldPosition,
  compilation: Compilation,
): FieldReader<Record<string, unknown>> {
  const members = definedFields(format).map(([key, field]) => {
    return { key, read: compileField(field, memberPosition(position, key), compilation) }
  })
  return (exchange, level) => {
    let object: Record<string, unknown> | undefined = members.length === 0 ? {} : undefined
    for (const { key, read } of members) {
      const value = read(exchange, level)
      if (value === undefined) continue
      object ??= {}
      object[key] = value
    }
    return object
  }
}

function compileList(
  list: readonly JsonField[],
  { where, keys }: FieldPosition,
  compilation: Compilation,
): FieldReader {
  const items = list.map((field, index) =>
    compileField(field, { where: `${where}[${index}]`, keys }, compilation),
  )
  return (exchange, level) => {
    const values = items.map((read) => read(exchange, level)).filter((value) => value !== undefined)
    return values.length === 0 && items.length > 0 ? undefined : values
  }
}

function compileText(source: Located, compilation: Compilation): FieldReader {
  const parts = parseFormat(source)
  const [first] = parts
  if (parts.length === 1 && typeof first === 'object') {
    // A directive on its own keeps its type, so it can also be a number or null.
    const read = compileDirective(first, source, compilation, true)
    const missing = first.optional || compilation.omitNull ? undefined : null
    return (exchange, level) => read(exchange, level) ?? missing
  }

  const pieces = parts.map((part) => {
    if (typeof part === 'string') return part
    return { read: compileDirective(part, source, compilation, false), optional: part.optional }
  })
  const isKeptIfEmpty = !compilation.omitNull || parts.every((part) => typeof part === 'string')
  return (exchange, level) => {
    let text = ''
    let hasValue = false
    for (const piece of pieces) {
      if (typeof piece === 'string') {
        text += piece
        continue
      }
      const value = piece.read(exchange, level)
      if (value === undefined && piece.optional) return undefined
      hasValue ||= value !== undefined
      text += value ?? '-'
    }
    return hasValue || isKeptIfEmpty ? text : undefined
  }
}

function compileDirective(
  placeholder: Placeholder,
  source: Located,
  compilation: Compilation,
  keepsType: boolean,
): FieldReader<string | number | boolean> {
  const directive = compilation.addDirective({ placeholder, source })
  const { read, original = false } = directive
  const decimals = keepsType ? undefined : directive.decimals
  const prepare = compilation.redactAndCut(directive, escapeJson)
  return (exchange, level) => {
    const value = read(exchange, original, level)
    if (typeof value === 'number' && decimals !== undefined) return value.toFixed(decimals)
    if (typeof value !== 'string') return value
    const bytes = prepare === undefined ? value : prepare(value)
    return isAscii(bytes) ? bytes : toTextLeniently(ensureBytes(bytes))
  }
}
