// Finds the client's address in a proxy's header, for the `remoteIp` option and for Apache's
// RemoteIP directives.

import type { Bytes } from '../text/bytes'
import { normalizeAddress, findClientInList } from '../address/ip'
import type { ClientResolver, Exchange, TrustProxy } from '../record/exchange'
import { proxyHeader } from '../record/origin'
import { compileSubnets, type SubnetMatcher } from '../address/subnet'

/** Stands for the peer of a Unix socket, which has no address. It is never logged. */
export const UNIX_PEER = 'unix'

export interface RemoteIp {
  /** The header's name, in lower case. */
  header: string
  trustedProxies: readonly string[]
}

export interface RemoteIpDirectives {
  header?: string | undefined
  /** Set by RemoteIPProxiesHeader. */
  proxiesHeader?: string | undefined
  /** The first match applies. Only an internal proxy may report a private address. */
  proxies: Array<{ contains: SubnetMatcher; internal: boolean }>
}

export const peerAsClient: ClientResolver = (exchange) => exchange.connection.peerAddress

/**
 * The resolver for a request whose header names no client. If that header is X-Forwarded-For,
 * `trustProxy` must not accept the value that was just rejected.
 */
export function fallbackResolver(header: string, trustProxy?: TrustProxy): ClientResolver {
  return trustProxy && header !== 'x-forwarded-for' ? trustProxy.resolveClient : peerAsClient
}

function peerOf({ connection }: Exchange): string | undefined {
  return connection.isUnixSocket ? UNIX_PEER : connection.peerAddress
}

export function clientByHeader(
  { header, trustedProxies }: RemoteIp,
  trustProxy: TrustProxy | undefined,
): ClientResolver {
  const isInSubnets = compileSubnets(trustedProxies)
  const trustsUnixPeer = trustedProxies.includes(UNIX_PEER)
  const isTrusted = (peer: string): boolean =>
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

const FOR_PARAMETER = /^\s*for=("?)([^\s",]+)\1\s*$/i

/**
 * Converts a Forwarded header (RFC 7239) to a list like X-Forwarded-For. It is parsed from the
 * right, because a client can leave a quote open on the left.
 */
function forwardedToList(header: Bytes): Bytes {
  const hops: Bytes[] = []
  let hop = 'unknown'
  let quoted = false
  let end = header.length
  // Index -1 is read as a comma, which completes the leftmost hop.
  for (let index = header.length - 1; index >= -1; index--) {
    const character = header[index] ?? ','
    // An opening quote follows `=`. Any other quote inside a string is an escaped quote.
    if (character === '"') quoted = !quoted || header[index - 1] !== '='
    if (quoted || (character !== ',' && character !== ';')) continue
    const parameter = header.slice(index + 1, end)
    hop = FOR_PARAMETER.exec(parameter)?.[2] ?? hop
    end = index
    if (character === ';') continue
    hops.push(hop)
    hop = 'unknown'
  }
  return hops.reverse().join()
}

// As in Apache, a partial address such as `10` stands for a subnet.
const isPrivateV4 = compileSubnets(['10', '172.16.0.0/12', '192.168', '169.254', '127'])
const isPublicV6 = compileSubnets(['2000::/3'])
const isPrivate = (address: string): boolean =>
  address.includes(':') ? !isPublicV6(address) : isPrivateV4(address)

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
    exchange.forwarded = { address: chain.client, headers }
    if (chain.externalProxies.length === 0) return
    const proxyList = chain.externalProxies.join(', ')
    exchange.ensureDetails().notes['remoteip-proxy-ip-list'] = proxyList
    if (proxiesHeader !== undefined) headers.set(proxiesHeader, proxyList)
  }
}

interface ProxyChain {
  client: string
  /** The part of the header that was not accepted. */
  remaining: Bytes | undefined
  externalProxies: string[]
}

/** Reads the header from the right. Returns undefined if it accepts no address. */
function followProxies(
  peer: string,
  header: Bytes,
  proxies: RemoteIpDirectives['proxies'],
): ProxyChain | undefined {
  const chain: ProxyChain = { client: peer, remaining: header, externalProxies: [] }
  let allInternal = true
  let acceptedAny = false

  while (chain.remaining !== undefined) {
    const proxy = proxies.find(({ contains }) => contains(chain.client))
    if (proxy === undefined && proxies.length > 0) break
    allInternal &&= proxy?.internal === true

    const comma = chain.remaining.lastIndexOf(',')
    const hop = trimSpaces(chain.remaining.slice(comma + 1))
    const earlierHops = comma < 0 ? undefined : chain.remaining.slice(0, comma)
    const address = normalizeAddress(hop)
    if (address === undefined || (!allInternal && isPrivate(address))) {
      chain.remaining = earlierHops === undefined ? hop : `${earlierHops}, ${hop}`
      break
    }
    if (!allInternal && chain.client !== UNIX_PEER) chain.externalProxies.push(chain.client)
    chain.client = address
    chain.remaining = earlierHops
    acceptedAny = true
  }
  return acceptedAny ? chain : undefined
}

/** The look-behind keeps the time linear on a long run of spaces. */
const trimSpaces = (text: Bytes): Bytes => text.replace(/^ +|(?<! ) +$/g, '')
