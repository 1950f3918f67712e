// Follows a proxy's header by the rules of Apache's mod_remoteip, which differ from those of
// proxy-lists.ts: no ports, two kinds of proxy, and the accepted part is removed from the header.

import type { Bytes } from '../text/bytes'
import { parseCanonicalAddress, UNIX_PEER, type Address } from './ip'
import { compileSubnets, type SubnetMatcher } from './subnet'

/** The first match applies. Only an internal proxy may report a private address. */
export type Proxies = Array<{ contains: SubnetMatcher; internal: boolean }>

// As in Apache, a partial address such as `10` stands for a subnet.
const isPrivateV4 = compileSubnets(['10', '172.16.0.0/12', '192.168', '169.254', '127'])
const isPublicV6 = compileSubnets(['2000::/3'])
const isPrivate = (address: Address): boolean =>
  address.ipv4 >= 0 ? isPrivateV4(address) : !isPublicV6(address)

interface ProxyChain {
  client: Address
  /** The part of the header that was not accepted. */
  remaining: Bytes | undefined
  externalProxies: string[]
}

/** Reads the header from the right. Returns undefined if it accepts no address. */
export function followProxies(
  peer: Address,
  header: Bytes,
  proxies: Proxies,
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
    const address = parseCanonicalAddress(hop)
    if (address === undefined || (!allInternal && isPrivate(address))) {
      chain.remaining = earlierHops === undefined ? hop : `${earlierHops}, ${hop}`
      break
    }
    if (!allInternal && chain.client !== UNIX_PEER) chain.externalProxies.push(chain.client.text)
    chain.client = address
    chain.remaining = earlierHops
    acceptedAny = true
  }
  return acceptedAny ? chain : undefined
}

/** The look-behind keeps the time linear on a long run of spaces. */
const trimSpaces = (text: Bytes): Bytes => text.replace(/^ +|(?<! ) +$/g, '')
