// Finds the values of the listed cookies in a Cookie or Set-Cookie header.

import { trimBlanks, type Bytes } from '../text/bytes'
import type { NameList } from './names'
import type { Span } from './spans'

/** A comma can also separate cookies, if a proxy has joined several headers. */
const COOKIE_NAME = /(?:^|,)([^,=]*)=/g

export interface CookieSpan extends Span {
  name: Bytes
}

export const isCookieHeader = (name: string): boolean => name === 'cookie' || name === 'set-cookie'

/** The parts of the header between its semicolons. */
export function splitCookies(header: Bytes): Span[] {
  let start = 0
  return header.split(';').map((pair) => {
    const span = { start, end: start + pair.length }
    start = span.end + 1
    return span
  })
}

export function findCookies(headerName: string, header: Bytes, names: NameList): CookieSpan[] {
  if (names.isEmpty || !names.quickScan.test(header)) return []
  const pairs = splitCookies(header)
  // In Set-Cookie, the other pairs are attributes.
  const cookies = headerName === 'cookie' ? pairs : pairs.slice(0, 1)
  return cookies.flatMap((pair) => findValue(header, pair, names) ?? [])
}

function findValue(header: Bytes, { start, end }: Span, names: NameList): CookieSpan | undefined {
  const pair = header.slice(start, end)
  if (!pair.includes('=')) {
    // A browser sends a cookie that has no name as a value without `=`.
    const indent = pair.search(/[^ \t]/)
    return indent >= 0 && names.has('') ? { name: '', start: start + indent, end } : undefined
  }
  COOKIE_NAME.lastIndex = 0
  for (let match = COOKIE_NAME.exec(pair); match !== null; match = COOKIE_NAME.exec(pair)) {
    const name = trimBlanks(match[1] ?? '')
    if (names.has(name)) return { name, start: start + COOKIE_NAME.lastIndex, end }
  }
  return undefined
}
