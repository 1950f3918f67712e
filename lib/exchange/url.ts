// Extracts the parts of a request target. Node's URL class is not used, because it normalizes
// text that must be logged exactly as it arrived.

import { percentDecode, type Bytes } from '../text/bytes'

const SCHEME = String.raw`[a-z][\w+.-]*://`
/** The start of an absolute URL. The group is the authority: `user:password@host:port`. */
const SCHEME_AND_AUTHORITY = new RegExp(`^${SCHEME}([^/?#]*)`, 'i')
const OPTIONAL_METHOD = String.raw`(?:\S+ +)?`
/** Matches up to the `@` after a password. The group is everything before the password. */
const UP_TO_PASSWORD_END = new RegExp(`^(${OPTIONAL_METHOD}${SCHEME}[^/?#:]*:)[^/?#]*@`, 'i')

const INVALID_PERCENT_ESCAPE = /%(?![\da-f]{2})/i
const SLASH_BEFORE_SLASH_OR_DOT = /\/[/.]/
/** A path that ends with `/`, `/.` or `/..` */
const ENDS_AS_DIRECTORY = /\/\.{0,2}$/

/** The position of the first `?` or `#`, or the length of the URL if it has neither. */
export function pathEnd(url: Bytes): number {
  const queryStart = url.indexOf('?')
  const fragmentStart = url.indexOf('#')
  if (queryStart < 0) return fragmentStart < 0 ? url.length : fragmentStart
  return fragmentStart < 0 ? queryStart : Math.min(queryStart, fragmentStart)
}

/** The path as the client sent it, without the scheme and host of an absolute URL. */
export function rawPath(url: Bytes): Bytes {
  const path = url.slice(0, pathEnd(url))
  if (path[0] === '/') return path
  return path.replace(SCHEME_AND_AUTHORITY, '') || '/'
}

/** As in Apache, a path that contains an invalid percent escape is not decoded at all. */
export function decodedPath(url: Bytes): Bytes {
  const path = rawPath(url)
  const shouldDecode = path.includes('%') && !INVALID_PERCENT_ESCAPE.test(path)
  return shouldDecode ? percentDecode(path) : path
}

/** The path that Apache compares with a <Location>: decoded, with `.`, `..` and `//` resolved. */
export function normalizedPath(url: Bytes): Bytes {
  const path = decodedPath(url)
  if (!SLASH_BEFORE_SLASH_OR_DOT.test(path)) return path
  const segments: Bytes[] = []
  for (const segment of path.split('/')) {
    if (segment === '..') segments.pop()
    else if (segment !== '' && segment !== '.') segments.push(segment)
  }
  if (ENDS_AS_DIRECTORY.test(path)) segments.push('')
  return `/${segments.join('/')}`
}

/** Returns the query string including its `?`, or an empty string if the URL has no query. */
export function queryString(url: Bytes): Bytes {
  const start = url.indexOf('?')
  if (start < 0) return ''
  const fragmentStart = url.indexOf('#')
  return url.slice(start, fragmentStart < 0 ? url.length : fragmentStart)
}

/** Returns the `host:port` of an absolute URL, without the user name and password. */
export function urlAuthority(url: Bytes): Bytes | undefined {
  if (url[0] === '/') return undefined
  const withCredentials = SCHEME_AND_AUTHORITY.exec(url)?.[1]
  return withCredentials?.slice(withCredentials.lastIndexOf('@') + 1)
}

/** Replaces the password in an absolute URL. `text` is a URL or a whole request line. */
export function maskPassword(text: Bytes): Bytes {
  return text.replace(UP_TO_PASSWORD_END, '$1XXXXXXXX@')
}
