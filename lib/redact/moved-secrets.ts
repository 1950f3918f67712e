// A rewrite can move a secret to a place where it has no name, as from `/r-abc` to `/reset/abc`.
// So each URL of a rewritten request is searched for the secrets of the others.
//
// A client must not be able to erase its path that way, by sending the path as a secret. So a value
// is hidden in a path only if the app has moved it there, or out of there.

import { pathEnd } from '../exchange/url'
import { percentDecode, type Bytes } from '../text/bytes'
import { SecretValues } from './secret-values'
import { clipSpans, type Span } from './spans'

/** A URL, with the secrets that were found in it by name. */
export interface SearchedUrl {
  url: Bytes
  secrets: Span[]
}

const URL_PART = /[^/?#&;=]+/g
const QUERY_SEPARATOR = /[?#&;=]/
const MAX_NAME_LENGTH = 256

/** `others` are the request's other URLs. `receivedUrl` is the one that the client sent. */
export function findMovedSecrets(
  own: SearchedUrl,
  others: SearchedUrl[],
  receivedUrl: Bytes,
): Span[] {
  if (others.every(({ secrets }) => secrets.length === 0)) return []
  const ownQueryStart = pathEnd(own.url)
  const ownValues = new Set(own.secrets.map((span) => identityOf(own.url, span, ownQueryStart)))
  const isInClientsQuery = clientsQueryTest(receivedUrl)
  const [fromClientsQuery, fromElsewhere] = [new SecretValues(), new SecretValues()]
  for (const { url, secrets } of others) {
    const queryStart = pathEnd(url)
    for (const span of secrets) {
      // A value that is still under its name has not moved.
      if (ownValues.has(identityOf(url, span, queryStart))) continue
      const isClients = span.start >= queryStart && isInClientsQuery(url, span)
      const values = isClients ? fromClientsQuery : fromElsewhere
      values.addSpan(url, span)
    }
  }

  const receivedPath = normalized(receivedUrl.slice(0, pathEnd(receivedUrl)))
  const isNewInPath = ({ start, end }: Span): boolean =>
    !receivedPath.includes(normalized(own.url.slice(start, end)))
  const copies = findIn(own.url, fromClientsQuery)
  return [
    // `/r-abc` has become `/reset/abc`, or `/reset?token=abc`.
    ...findIn(own.url, fromElsewhere),
    // `/in?token=abc` has become `/in/abc`. But `/in?token=/in` does not hide `/in`.
    ...clipSpans(copies, 0, ownQueryStart).filter(isNewInPath),
    // `/in?token=abc` has become `/in?t=abc`.
    ...clipSpans(copies, ownQueryStart + 1),
  ]
}

/** Takes out what rewrites often change: the encoding, the case and the slashes. */
function normalized(text: Bytes): Bytes {
  const decoded = percentDecode(percentDecode(text.replaceAll('+', ' ')))
  return decoded.toLowerCase().replaceAll('/', '')
}

/** Equal for the same value in the same part of a URL. */
function identityOf(url: Bytes, { start, end }: Span, queryStart: number): string {
  return `${start < queryStart ? 'path' : 'query'} ${normalized(url.slice(start, end))}`
}

/**
 * Returns a test for a secret in the query of any of the request's URLs. A rewrite may change a
 * parameter's name or its value, so the parameter is the client's if either was in its query.
 */
function clientsQueryTest(receivedUrl: Bytes): (url: Bytes, value: Span) => boolean {
  const delimited = (text: Bytes): Bytes => `&${normalized(text).split(QUERY_SEPARATOR).join('&')}&`
  const query = delimited(receivedUrl.slice(pathEnd(receivedUrl)))
  return (url, { start, end }) => {
    if (url === receivedUrl) return true
    const before = url.slice(Math.max(0, start - MAX_NAME_LENGTH), start)
    const name = before.split(QUERY_SEPARATOR).at(-2)
    return [name, url.slice(start, end)].some((text) => text && query.includes(delimited(text)))
  }
}

/** A value that is a whole segment or parameter is found however short it is. */
function findIn(url: Bytes, values: SecretValues): Span[] {
  const wholeParts = [...url.matchAll(URL_PART)]
    .filter(([part]) => values.has(part))
    .map(({ 0: part, index }) => ({ start: index, end: index + part.length }))
  return wholeParts.concat(values.findIn(url))
}
