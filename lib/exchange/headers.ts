// Reads headers as Apache does: names ignore letter case, and repeated headers are joined.

import type { OutgoingHttpHeaders } from 'node:http'
import { lowerCase, toBytes, trimBlanks, type Bytes } from '../text/bytes'

/** Alternating names and values, like Node's `rawHeaders`. */
export type HeaderList = readonly string[]

/** Returns the value with its secrets removed. */
export type Redactor = (value: Bytes) => Bytes

/** A complete `name: value` line. The name consists of HTTP's token characters. */
const HEADER_LINE = /(?<=^|\n)([\w!#$%&'*+.^`|~-]+):([^\r\n]*)\r?\n/g

/** `name` must be in lowercase. If the header is repeated, `redact` is called for each value. */
export function findHeader(
  list: HeaderList,
  name: string,
  redact?: Redactor,
  separator = ', ',
): Bytes | undefined {
  let joined: Bytes | undefined
  for (let i = 0; i < list.length; i += 2) {
    const candidate = list[i] ?? ''
    if (candidate.length !== name.length || !isSameName(candidate, name)) continue
    const rawValue = list[i + 1] ?? ''
    const value = redact === undefined ? rawValue : redact(rawValue)
    joined = joined === undefined ? value : joined + separator + value
  }
  return joined
}

/** How each name was last spelled. A rule with a pattern for names lets clients choose the names. */
const usualSpellings = new Map<string, string>()
const MAX_SPELLINGS = 256

/** The first two tests decide nearly every case, and save the new string of `toLowerCase()`. */
function isSameName(candidate: string, name: string): boolean {
  if (candidate === name || candidate === usualSpellings.get(name)) return true
  if (candidate.toLowerCase() !== name) return false
  if (usualSpellings.size === MAX_SPELLINGS) usualSpellings.clear()
  usualSpellings.set(name, candidate)
  return true
}

/** Extracts the headers from the head of an HTTP/1 message. Other lines are ignored. */
export function parseHeaders(head: Bytes): HeaderList {
  const list: string[] = []
  for (const [, name = '', value = ''] of head.matchAll(HEADER_LINE)) {
    list.push(name, trimBlanks(value))
  }
  return list
}

/** Lists the headers that the app sent, given either the text of the head or an object. */
export function listHeaders(headers: string | OutgoingHttpHeaders = ''): HeaderList {
  if (typeof headers === 'string') return parseHeaders(toBytes(headers))
  const list: string[] = []
  for (const [name, valueOrValues] of Object.entries(headers)) {
    const values = [valueOrValues ?? []].flat()
    for (const value of values) list.push(name, toBytes(String(value)))
  }
  return list
}

/** The size of the headers as `name: value` lines, for transports that do not count bytes. */
export function headerSize(list: HeaderList): number {
  // Two bytes follow each item: `: ` after a name, and CRLF after a value.
  return list.reduce((size, text) => size + text.length + 2, 0)
}

/** Returns the value of the first non-empty cookie with this name, which must be in lowercase. */
export function findCookie(header: Bytes | undefined, name: Bytes): Bytes | undefined {
  for (const cookie of header?.split(';') ?? []) {
    const equalsSign = cookie.indexOf('=')
    const hasNameAndValue = equalsSign > 0 && equalsSign < cookie.length - 1
    if (!hasNameAndValue) continue
    const cookieName = trimBlanks(cookie, 0, equalsSign)
    if (lowerCase(cookieName) === name) return trimBlanks(cookie, equalsSign + 1)
  }
  return undefined
}
