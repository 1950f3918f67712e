// Splits a JSON format into literal text, slots, and sections for the fields that can be left out.

import type { Located } from '../../errors/errors'
import type { RequestFunction } from '../../exchange/user-function'
import { toBytes, type Bytes } from '../../text/bytes'
import { escapeJson } from '../values/escape'
import type { JsonField, JsonFormat } from '../types'
import { checkFormatSize, parseFormat } from '../parse'
import type { DirectiveSlot, LinePiece, Presence } from './pieces'

/** One JSON value. `onlyIf` is undefined if the value is in every line. */
interface ValueLayout {
  pieces: LinePiece[]
  onlyIf?: Presence | undefined
}

interface FieldPosition {
  where: string
  keys: readonly string[]
  omitNull: boolean
}

const NEVER: Presence = { any: [] }

const isList = (field: JsonField): field is readonly JsonField[] => Array.isArray(field)

export function layOutJson({ value, where }: Located<JsonFormat>, omitNull: boolean): LinePiece[] {
  checkFormatSize(JSON.stringify(value), where)
  // The outermost braces are written even if every field is left out.
  return layOutObject(value, { where, keys: [], omitNull }).pieces
}

function layOutField(field: JsonField, position: FieldPosition): ValueLayout {
  const { where, keys, omitNull } = position
  if (typeof field === 'string') return layOutText({ value: field, where }, omitNull)
  if (typeof field === 'function') {
    const slot = { call: { value: field as RequestFunction, where }, keys }
    return { pieces: [slot], onlyIf: omitNull ? slot : undefined }
  }
  if (field === null) return { pieces: ['null'], onlyIf: omitNull ? NEVER : undefined }
  if (typeof field !== 'object') return { pieces: [String(field)] }
  return isList(field) ? layOutList(field, position) : layOutObject(field, position)
}

function layOutObject(format: JsonFormat, position: FieldPosition): ValueLayout {
  const definedFields = Object.entries(format).filter(([, field]) => field !== undefined)
  const members = definedFields.map(([key, field]): ValueLayout => {
    const inner = { ...position, where: `${position.where}.${key}`, keys: [...position.keys, key] }
    const { pieces, onlyIf } = layOutField(field, inner)
    return { pieces: [`"${escapeJson(toBytes(key))}":`, ...pieces], onlyIf }
  })
  return joinMembers('{', members, '}')
}

function layOutList(list: readonly JsonField[], position: FieldPosition): ValueLayout {
  const items = list.map((field, index) =>
    layOutField(field, { ...position, where: `${position.where}[${index}]` }),
  )
  return joinMembers('[', items, ']')
}

/** An object or list is left out if all its members are. If it has no members, it is a constant. */
function joinMembers(open: Bytes, members: ValueLayout[], close: Bytes): ValueLayout {
  const pieces: LinePiece[] = [open]
  /** Whether any member so far is in the line. Undefined once that is certain. */
  let hasMember: Presence | undefined
  for (const [index, { pieces: content, onlyIf }] of members.entries()) {
    const comma = index === 0 ? [] : section([','], hasMember)
    pieces.push(...section([...comma, ...content], onlyIf))
    hasMember = index === 0 ? onlyIf : either(hasMember, onlyIf)
  }
  pieces.push(close)
  return { pieces, onlyIf: hasMember }
}

function section(pieces: LinePiece[], onlyIf: Presence | undefined): LinePiece[] {
  return onlyIf === undefined ? pieces : [{ pieces, onlyIf }]
}

function either(a: Presence | undefined, b: Presence | undefined): Presence | undefined {
  return a === undefined || b === undefined ? undefined : { any: [a, b] }
}

function layOutText(source: Located, omitNull: boolean): ValueLayout {
  const parts = parseFormat(source)
  // A directive on its own keeps its type, so it can also be a number or null.
  const isSingleDirective = parts.length === 1 && typeof parts[0] === 'object'
  const render = isSingleDirective ? 'jsonValue' : 'inJsonString'
  const contents = parts.map((part): Bytes | DirectiveSlot =>
    typeof part === 'string'
      ? escapeJson(toBytes(part))
      : { placeholder: part, source, rendererName: render },
  )
  const slots = contents.filter((piece) => typeof piece !== 'string')
  return {
    pieces: isSingleDirective ? contents : ['"', ...contents, '"'],
    onlyIf: presenceOfText(slots, omitNull),
  }
}

/** The field is left out if any `%?` value is missing or, under `omitNull`, if all values are. */
function presenceOfText(slots: DirectiveSlot[], omitNull: boolean): Presence | undefined {
  const required = slots.filter(({ placeholder }) => placeholder.optional)
  if (required.length > 0) return { all: required }
  return omitNull && slots.length > 0 ? { any: slots } : undefined
}
