// Escapes a value, so that it cannot end its field or its line.

import { toBytes, type Bytes } from '../../text/bytes'

/** What a directive reads, before it is escaped. `undefined` means that the value is missing. */
export type Value = Bytes | number | boolean | undefined

export type Escaper = (value: Bytes) => Bytes

/** Printable ASCII except `"` and `\`, as the contents of a character class. */
export const SAFE_BYTES = String.raw` !#-[\]-~`
// An anchored match scans twice as fast as a search for an unsafe byte.
const ALL_SAFE = new RegExp(`^[${SAFE_BYTES}]*$`)
const WIDER_THAN_BYTE = /[^\0-\xff]/

/** The well-formed UTF-8 sequences of two to four bytes, as defined in RFC 3629. */
const UTF8_SEQUENCES = [
  /[\xc2-\xdf][\x80-\xbf]/,
  /\xe0[\xa0-\xbf][\x80-\xbf]/,
  /[\xe1-\xec\xee\xef][\x80-\xbf]{2}/,
  /\xed[\x80-\x9f][\x80-\xbf]/,
  /\xf0[\x90-\xbf][\x80-\xbf]{2}/,
  /[\xf1-\xf3][\x80-\xbf]{3}/,
  /\xf4[\x80-\x8f][\x80-\xbf]{2}/,
]
export const UTF8_CHARACTER = UTF8_SEQUENCES.map(({ source }) => source).join('|')
const UTF8_OR_UNSAFE_BYTE = new RegExp(`${UTF8_CHARACTER}|[^${SAFE_BYTES}]`, 'g')

const SHORT_ESCAPES = {
  '"': '\\"',
  '\\': '\\\\',
  '\b': '\\b',
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
}
const APACHE_ESCAPES = escapeTable({ ...SHORT_ESCAPES, '\v': '\\v' }, '\\x')
const JSON_ESCAPES = escapeTable(SHORT_ESCAPES, '\\u00')

/** Returns the escape sequence for each of the 256 bytes, or undefined for a safe byte. */
function escapeTable(
  shortEscapes: Record<string, string>,
  hexPrefix: string,
): Array<string | undefined> {
  return Array.from({ length: 256 }, (_, byte) => {
    const character = String.fromCharCode(byte)
    if (ALL_SAFE.test(character)) return undefined
    return shortEscapes[character] ?? hexPrefix + byte.toString(16).padStart(2, '0')
  })
}

/** A socket delivers only bytes, but `app.inject()` can put any character into a request. */
export function ensureBytes(value: Bytes): Bytes {
  return WIDER_THAN_BYTE.test(value) ? toBytes(value) : value
}

/** Escapes as Apache does: every byte outside printable ASCII, and also `"` and `\`. */
export function escapeApache(value: Bytes): Bytes {
  if (ALL_SAFE.test(value)) return value
  const bytes = ensureBytes(value)
  let escaped = ''
  let copiedUpTo = 0
  for (let i = 0; i < bytes.length; i++) {
    const replacement = APACHE_ESCAPES[bytes.charCodeAt(i)]
    if (replacement === undefined) continue
    escaped += bytes.slice(copiedUpTo, i) + replacement
    copiedUpTo = i + 1
  }
  return escaped + bytes.slice(copiedUpTo)
}

/** Escapes for a JSON string. Valid UTF-8 is kept, and any other unsafe byte becomes `\u00XX`. */
export function escapeJson(value: Bytes): Bytes {
  if (ALL_SAFE.test(value)) return value
  return ensureBytes(value).replace(UTF8_OR_UNSAFE_BYTE, escapeJsonCharacter)
}

/** `bytes` is either one UTF-8 sequence or one unsafe byte. */
function escapeJsonCharacter(bytes: Bytes): Bytes {
  const isC1Control = bytes >= '\xc2\x80' && bytes <= '\xc2\x9f'
  if (bytes.length === 1 || isC1Control) {
    // The last byte of a C1 control character equals its code point.
    return JSON_ESCAPES[bytes.charCodeAt(bytes.length - 1)] ?? bytes
  }
  // Some programs end a line at Unicode's line separator or paragraph separator.
  if (bytes === '\xe2\x80\xa8') return '\\u2028'
  if (bytes === '\xe2\x80\xa9') return '\\u2029'
  return bytes
}
