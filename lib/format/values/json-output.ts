// The two forms of a function's result: JSON text for a line, and plain data for a logger.

import { toTextLeniently, type Bytes } from '../../text/bytes'
import { escapeJson } from './escape'

export interface JsonOutput<T> {
  string: (value: Bytes) => T
  literal: (value: number | boolean | null) => T
  list: (items: T[]) => T
  object: (members: Array<[key: Bytes, value: T]>) => T
}

const quoted = (value: Bytes): Bytes => `"${escapeJson(value)}"`

export const JSON_TEXT: JsonOutput<Bytes> = {
  string: quoted,
  literal: String,
  list: (items) => `[${items.join(',')}]`,
  object: (members) => `{${members.map(([key, value]) => `${quoted(key)}:${value}`).join(',')}}`,
}

export const PLAIN_DATA: JsonOutput<unknown> = {
  string: toTextLeniently,
  literal: (value) => value,
  list: (items) => items,
  // Unlike an assignment, `fromEntries` treats `__proto__` as an ordinary key.
  object: (members) =>
    Object.fromEntries(members.map(([key, value]) => [toTextLeniently(key), value])),
}
