// Shortens a value so that it takes at most a given number of bytes after it has been escaped.

import type { Bytes } from '../../text/bytes'
import { ensureBytes, SAFE_BYTES, UTF8_CHARACTER, type Escaper } from './escape'

export const CUT_MARK = '...'

/** A run of bytes that need no escape, or else one character. */
const RUN_OR_CHARACTER = new RegExp(`([${SAFE_BYTES}]+)|${UTF8_CHARACTER}|[^]`, 'g')
const TRAILING_PROTOCOL = / HTTP\/\d\.\d$/

/** The result is not escaped yet. It ends between two characters, so no escape is ever split. */
export function cutValue(value: Bytes, maxLength: number, escape: Escaper): Bytes {
  const bytes = ensureBytes(value)
  if (bytes.length <= maxLength && escape(bytes).length <= maxLength) return bytes

  let room = Math.max(maxLength - CUT_MARK.length, 0)
  let end = 0
  for (const [text, safeRun] of bytes.slice(0, maxLength).matchAll(RUN_OR_CHARACTER)) {
    const size = safeRun?.length ?? escape(text).length
    if (size > room) {
      if (safeRun !== undefined) end += room
      break
    }
    room -= size
    end += text.length
  }
  return bytes.slice(0, end) + CUT_MARK
}

/** Keeps the protocol, because log parsers need it to recognize a request line. */
export function cutRequestLine(line: Bytes, maxLength: number, escape: Escaper): Bytes {
  const protocol = TRAILING_PROTOCOL.exec(line)?.[0] ?? ''
  const methodAndUrl = line.slice(0, line.length - protocol.length)
  return cutValue(methodAndUrl, maxLength - protocol.length, escape) + protocol
}
