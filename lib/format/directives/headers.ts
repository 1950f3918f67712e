// The directives that log a header, a trailer or a cookie.

import type { Exchange } from '../../exchange/exchange'
import { findCookie, findHeader, listHeaders, type Redactor } from '../../exchange/headers'
import { lowerCase, toBytes, type Bytes } from '../../text/bytes'
import type { Directive } from './types'
import type { Redaction } from '../../redact/index'

type HeaderReader = (exchange: Exchange, name: string, redact?: Redactor) => Bytes | undefined

function headerDirective(direction: 'in' | 'out', readHeader: HeaderReader) {
  return (argument: string, redaction: Redaction | undefined): Directive => {
    const name = argument.toLowerCase()
    const redact = redaction?.header(name)
    return {
      reads: [`${direction}:${name}`],
      redact,
      // The values of a repeated header are redacted one by one, before they are joined.
      redactsItself: true,
      read: (exchange) =>
        readHeader(exchange, name, redaction?.headerForRequest(name, exchange) ?? redact),
    }
  }
}

export const requestHeaderDirective = headerDirective('in', (exchange, name, redact) =>
  exchange.requestHeader(name, redact),
)

export const responseHeaderDirective = headerDirective('out', (exchange, name, redact) => {
  const value = findHeader(exchange.responseHeaders, name, redact)
  if (name !== 'content-type') return value
  // Apache leaves out the media type's parameters, such as the charset.
  return value?.split(';', 1)[0]?.trimEnd()
})

export const requestTrailerDirective = headerDirective('in', (exchange, name, redact) =>
  findHeader(exchange.rawRequest.rawTrailers ?? [], name, redact),
)

export const responseTrailerDirective = headerDirective('out', (exchange, name, redact) =>
  findHeader(listHeaders(exchange.outcome?.trailers), name, redact),
)

export function cookieDirective(argument: string, redaction: Redaction | undefined): Directive {
  const name = lowerCase(toBytes(argument))
  return {
    redact: redaction?.cookie(argument),
    reads: ['in:cookie'],
    read: (exchange) => findCookie(exchange.requestHeader('cookie'), name),
  }
}
