// The directives that log the scheme, host and port that the client asked for.

import type { Exchange } from '../../exchange/exchange'
import { MAX_PORT, splitHostAndPort, type RequestedHost } from '../../exchange/host'
import { requestedAuthority, requestedHost, requestedScheme } from '../../exchange/origin'
import { queryString, rawPath } from '../../exchange/url'
import type { Bytes } from '../../text/bytes'
import { byArgument } from './arguments'
import type { Directive, DirectiveFactory } from './types'
import { urlPartDirective } from './url'

const DEFAULT_PORTS = { http: 80, https: 443 }

/** Undefined if the server's own name and port apply. */
function hostToLog(exchange: Exchange): RequestedHost | undefined {
  return exchange.virtualHost.useCanonicalName ? undefined : requestedHost(exchange)
}

/** An IPv6 address has no brackets here, although it has them in a `serverName`. */
function requestedName(exchange: Exchange): Bytes {
  const { name } = exchange.virtualHost
  return hostToLog(exchange)?.name ?? splitHostAndPort(name)?.host ?? name
}

/** In a URL, an IPv6 address has brackets. */
function nameInUrl(exchange: Exchange): Bytes {
  const name = requestedName(exchange)
  return name.includes(':') ? `[${name}]` : name
}

/** A host without a port means the scheme's default. */
function portInUrl(exchange: Exchange): number | undefined {
  const host = hostToLog(exchange)
  if (host === undefined) return exchange.canonicalPort
  return host.port ?? DEFAULT_PORTS[requestedScheme(exchange)]
}

/** `%V` */
export const hostDirective = byArgument({
  '': { reads: ['server'], read: (exchange) => exchange.serverIdentity.name },
  requested: { reads: ['server'], read: requestedName },
  domain: { reads: ['server'], read: nameInUrl },
  authority: (_argument, redaction) => ({
    reads: ['in:host'],
    redact: redaction?.header('host'),
    read: requestedAuthority,
  }),
})

/** `%{requested}p` */
export const requestedPort: Directive = {
  needs: ['localAddress'],
  reads: ['server'],
  read(exchange) {
    const port = portInUrl(exchange)
    return port !== undefined && port <= MAX_PORT ? port : undefined
  },
}

function requestedOrigin(exchange: Exchange): Bytes {
  const scheme = requestedScheme(exchange)
  const origin = `${scheme}://${nameInUrl(exchange)}`
  const port = portInUrl(exchange)
  return port === undefined || port === DEFAULT_PORTS[scheme] ? origin : `${origin}:${port}`
}

/** `%{full}U`. A target that is not a path, such as the `*` of OPTIONS, is logged as it is. */
export const fullUrlDirective: DirectiveFactory = (_argument, redaction) => {
  const target = urlPartDirective((url) => rawPath(url) + queryString(url), redaction)
  return {
    ...target,
    original: true,
    needs: ['localAddress'],
    reads: ['server'],
    read(exchange, original) {
      const value = target.read(exchange, original)
      const isPath = typeof value === 'string' && value.startsWith('/')
      return isPath ? requestedOrigin(exchange) + value : value
    },
  }
}
