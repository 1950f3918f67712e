// The scheme and host that the client asked for. Behind a proxy that Fastify's `trustProxy` trusts,
// they come from the proxy's headers, as `request.protocol` and `request.host` do.

import { trimBlanks, type Bytes } from '../text/bytes'
import type { Exchange } from './exchange'
import { parseRequestHost, type RequestedHost } from './host'

/** Prefers the header as it was received, because a hook may change `headers`. */
export function proxyHeader(exchange: Exchange, name: string): Bytes | undefined {
  const { headers, rawHeaders } = exchange.rawRequest
  // The head of a request that Node refused is incomplete. It may have the value that the client
  // claimed without the value that the proxy added.
  if (headers === undefined) return undefined
  // Some adapters have no raw headers.
  return rawHeaders?.length ? exchange.receivedHeader(name) : headers[name]?.toString()
}

/** Each proxy adds its value at the end, so the last one comes from the trusted peer. */
function forwardedValue(exchange: Exchange, name: string): Bytes | undefined {
  const { trustProxy } = exchange.virtualHost
  if (trustProxy === undefined) return undefined
  const list = proxyHeader(exchange, name)
  if (!list || !trustProxy.trustsPeer(exchange)) return undefined
  return trimBlanks(list, list.lastIndexOf(',') + 1)
}

export function requestedScheme(exchange: Exchange): 'http' | 'https' {
  const forwarded = forwardedValue(exchange, 'x-forwarded-proto')
  if (forwarded === 'http' || forwarded === 'https') return forwarded
  return exchange.connection.encrypted ? 'https' : 'http'
}

/** The same text as Fastify's `request.host`, which prefers Host to the host in an absolute URL. */
export function requestedAuthority(exchange: Exchange): Bytes | undefined {
  const forwarded = forwardedValue(exchange, 'x-forwarded-host')
  return forwarded ?? exchange.receivedHeader('host') ?? exchange.authority
}

/** Undefined if the host is missing or malformed. As in HTTP, an absolute URL wins over Host. */
export function requestedHost(exchange: Exchange): RequestedHost | undefined {
  if (exchange.forwardedHost !== undefined) return exchange.forwardedHost
  const forwarded = forwardedValue(exchange, 'x-forwarded-host')
  if (forwarded === undefined) return exchange.host
  exchange.forwardedHost = parseRequestHost(forwarded)
  return exchange.forwardedHost
}
