// Applies the `remoteIp` option to a request. remote-ip-rule.ts does the same for Apache's RemoteIP
// directives. The headers' lists are read in address/.

import { UNIX_PEER, type Address } from '../address/ip'
import type { Proxies } from '../address/proxy-chain'
import { findClientInList, forwardedToList } from '../address/proxy-lists'
import { compileSubnets } from '../address/subnet'
import type { ClientResolver, Exchange, TrustProxy } from '../exchange/exchange'
import { proxyHeader } from '../exchange/origin'

export interface RemoteIp {
  /** The header's name, in lower case. */
  header: string
  trustedProxies: readonly string[]
}

export interface RemoteIpDirectives {
  header?: string | undefined
  /** Set by RemoteIPProxiesHeader. */
  proxiesHeader?: string | undefined
  proxies: Proxies
}

export const peerAsClient: ClientResolver = (exchange) => exchange.connection.peer

/**
 * The resolver for a request whose header names no client. If that header is X-Forwarded-For,
 * `trustProxy` must not accept the value that was just rejected.
 */
export function fallbackResolver(header: string, trustProxy?: TrustProxy): ClientResolver {
  return trustProxy && header !== 'x-forwarded-for' ? trustProxy.resolveClient : peerAsClient
}

export function peerOf({ connection }: Exchange): Address | undefined {
  return connection.isUnixSocket ? UNIX_PEER : connection.peer
}

export function clientByHeader(
  { header, trustedProxies }: RemoteIp,
  trustProxy: TrustProxy | undefined,
): ClientResolver {
  const isInSubnets = compileSubnets(trustedProxies)
  const trustsUnixPeer = trustedProxies.includes(UNIX_PEER.text)
  const isTrusted = (peer: Address): boolean =>
    peer === UNIX_PEER ? trustsUnixPeer : isInSubnets(peer)
  const fallback = fallbackResolver(header, trustProxy)
  return (exchange) => {
    const peer = peerOf(exchange)
    const value = proxyHeader(exchange, header)
    if (peer === undefined || value === undefined) return fallback(exchange)
    const hops = header === 'forwarded' ? forwardedToList(value) : value
    const client = findClientInList(peer, hops, isTrusted)
    return client === peer ? fallback(exchange) : client
  }
}
