// The directives that log the URL or a part of it.

import type { Exchange } from '../../exchange/exchange'
import { decodedPath, queryString, rawPath } from '../../exchange/url'
import type { Bytes } from '../../text/bytes'
import { cutRequestLine } from '../values/cut'
import type { Directive } from './types'
import type { Value } from '../values/escape'
import type { Redaction } from '../../redact/index'

const TRAILING_PROTOCOL = / HTTP\/\d\.\d$/

/**
 * Redacts the whole URL first, and then extracts the part. In a part of a URL, or in a decoded
 * URL, it is not possible to tell where a secret ends.
 */
export function urlPartDirective(
  extract: (url: Bytes) => Value,
  redaction: Redaction | undefined,
  valueWithoutUrl?: Value,
): Directive {
  const redact = redaction?.url
  function read(exchange: Exchange, original: boolean): Value {
    const url = exchange.url(original)
    if (url === undefined) return valueWithoutUrl
    return extract(redact === undefined ? url : redact(url, exchange))
  }
  return { read }
}

export function pathDirective(argument: string, redaction: Redaction | undefined): Directive {
  const extract = argument === 'raw' ? rawPath : decodedPath
  return { ...urlPartDirective(extract, redaction), original: true }
}

export function queryDirective(argument: string, redaction: Redaction | undefined): Directive {
  if (argument === '') return urlPartDirective(queryString, redaction, '')
  if (argument === 'component') return urlPartDirective(queryComponent, redaction)
  return urlPartDirective((url) => queryComponent(url) || undefined, redaction)
}

/** The text after the `?`, which may be empty. Undefined if the URL has no `?`. */
function queryComponent(url: Bytes): Bytes | undefined {
  const query = queryString(url)
  return query === '' ? undefined : query.slice(1)
}

export function requestLineDirective(redaction: Redaction | undefined): Directive {
  const redact = redaction?.url
  const read: Directive['read'] =
    redact === undefined
      ? (exchange) => exchange.requestLine
      : (exchange) => redactedRequestLine(exchange, redact)
  return { read, cut: cutRequestLine }
}

function redactedRequestLine(exchange: Exchange, redact: NonNullable<Redaction['url']>): Value {
  const { requestLine, receivedUrl, rawRequest } = exchange
  if (!requestLine) return requestLine
  if (rawRequest.refusedLine === undefined && receivedUrl?.[0] === '/') {
    const url = redact(receivedUrl, exchange)
    return url === receivedUrl ? requestLine : `${exchange.method} ${url} ${exchange.protocol}`
  }
  // Set the protocol aside, or it would be removed together with a secret that ends the URL.
  const protocol = TRAILING_PROTOCOL.exec(requestLine)?.[0] ?? ''
  const methodAndUrl = requestLine.slice(0, requestLine.length - protocol.length)
  return redact(methodAndUrl, exchange) + protocol
}
