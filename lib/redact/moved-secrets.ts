// A rewrite can move a secret to a place where it has no name, as from `/r-abc` to `/reset/abc`.
// So each URL of a rewritten request is searched for the secrets of the others.
//
// A client must not be able to erase its path that way, by sending the path as a secret. So a value
// is hidden in a path only if the app has moved it there, or out of there.

import { pathEnd } from '../record/url'
import { percentDecode, type Bytes } from '../text/bytes'
import { SecretValues } from './secret-values'
import { clipSpans, type Span } from './spans'

/** A URL, with the secrets that were found in it by name. */
export interface SearchedUrl {
  url: Bytes
  secrets: Span[]
}

const URL_PART = /[^/?#&;=]+/g

/** `others` are the request's other URLs. `receivedUrl` is the one that the client sent. */
export function findMovedSecrets(
  own: SearchedUrl,
  others: SearchedUrl[],
  receivedUrl: Bytes,
): Span[] {
  const ownQueryStart = pathEnd(own.url)
  const ownValues = new Set(own.secrets.map((span) => identityOf(own.url, span, ownQueryStart)))
  const [fromClientsQuery, fromElsewhere] = [new SecretValues(), new SecretValues()]
  for (const { url, secrets } of others) {
    const queryStart = pathEnd(url)
    for (const span of secrets) {
      // A value that is still under its name has not moved.
      if (ownValues.has(identityOf(url, span, queryStart))) continue
      const isInClientsQuery = url === receivedUrl && span.start >= queryStart
      const values = isInClientsQuery ? fromClientsQuery : fromElsewhere
      values.addSpan(url, span)
    }
  }

  const receivedPath = decoded(receivedUrl.slice(0, pathEnd(receivedUrl)))
  const isNewInPath = (span: Span): boolean => !receivedPath.includes(decodedAt(own.url, span))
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

const decoded = (text: Bytes): Bytes => percentDecode(text.replaceAll('+', ' '))
const decodedAt = (url: Bytes, { start, end }: Span): Bytes => decoded(url.slice(start, end))

/** Equal for the same value in the same part of a URL, however a rewrite has encoded it. */
function identityOf(url: Bytes, span: Span, queryStart: number): string {
  return `${span.start < queryStart ? 'path' : 'query'} ${decodedAt(url, span)}`
}

/** A value that is a whole segment or parameter is found however short it is. */
function findIn(url: Bytes, values: SecretValues): Span[] {
  const wholeParts = [...url.matchAll(URL_PART)]
    .filter(([part]) => values.has(part))
    .map(({ 0: part, index }) => ({ start: index, end: index + part.length }))
  return wholeParts.concat(values.findIn(url))
}
