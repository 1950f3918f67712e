// Applies Apache's RemoteIPHeader to a request.

import { followProxies } from '../address/proxy-chain'
import type { Exchange } from '../exchange/exchange'
import { proxyHeader } from '../exchange/origin'
import { peerOf, type RemoteIpDirectives } from './remote-ip'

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
