// Applies the `remoteIp` option and Apache's RemoteIP directives to a request. The headers' lists
// are read in address/.

import { UNIX_PEER, type Address } from '../address/ip'
import { followProxies, type Proxies } from '../address/proxy-chain'
import { findClientInList, forwardedToList } from '../address/proxy-lists'
import { compileSubnets } from '../address/subnet'
import type { ClientResolver, Exchange, TrustProxy } from '../record/exchange'
import { proxyHeader } from '../record/origin'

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

function peerOf({ connection }: Exchange): Address | undefined {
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

/**
 * Behaves like mod_remoteip. Without a list of proxies, every proxy is trusted. The addresses that
 * it accepts are removed from the header.
 */
export function remoteIpRule(
  directives: RemoteIpDirectives & { header: string },
): (exchange: Exchange) => void {
  const { header, proxiesHeader, proxies } = directives
  return (exchange) => {
    const peer = peerOf(exchange)
    const value = proxyHeader(exchange, header)
    if (peer === undefined || value === undefined) return
    const chain = followProxies(peer, value, proxies)
    if (chain === undefined) return

    const headers = new Map([[header, chain.remaining]])
    exchange.byRemoteIpHeader = { client: chain.client, headers }
    if (chain.externalProxies.length === 0) return
    const proxyList = chain.externalProxies.join(', ')
    exchange.ensureDetails().notes['remoteip-proxy-ip-list'] = proxyList
    if (proxiesHeader !== undefined) headers.set(proxiesHeader, proxyList)
  }
}
